"""More instances from the parameters of a few, by a polynomial chaos expansion.

Each output is fitted by least squares on Legendre polynomials of the parameters, up to the total
degree that has the least leave-one-out error. That error is exact: a residual over one less its
leverage.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import record_check, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import counted, some

MOST_TERMS, MOST_DEGREE, MOST_PARAMETERS, MOST_FITTED = 500, 10, 100, 20_000
# A parameter with no more values than this was run on a grid.
MOST_LEVELS = 12
# An emulator is poor where its error is this share of the spread between the instances.
POOR = 0.3
# Losses and weights are refused past this share. Where they jump, the polynomial's ripples would
# pass for something that a test can find out.
UNFIT = 0.15
BATCH = 10_000


class Emulated(NamedTuple):
    """By new instance, and by old: the outputs, and what the fit missed when it was left out."""

    values: Floats
    residuals: Floats
    # By output, their root mean square over its spread.
    errors: Floats


class Emulator:
    """A fit to the parameters of some instances, and `count` new sets of them."""

    def __init__(self, parameters: Mapping[str, Floats], count: int, seed: int) -> None:
        from scipy.linalg import solve_triangular

        varying = {name: values for name, values in parameters.items() if np.ptp(values)}
        _check(varying)
        self.count, self.rng = count, np.random.default_rng(seed)
        shares = dict(zip(varying, _copula(list(varying.values()), count, self.rng).T, strict=True))
        self.parameters = {name: np.full(count, values[0]) for name, values in parameters.items()}
        old, new, highest = [], [], []
        for name, values in varying.items():
            is_log = values.min() > 0 and _skew(np.log(values)) < _skew(values)
            axis = np.log(values) if is_log else values
            drawn = _quantiles(axis, shares[name])
            own = np.clip(np.exp(drawn) if is_log else drawn, values.min(), values.max())
            self.parameters[name] = checks.frozen(own)
            old.append(2 * (axis - axis.min()) / np.ptp(axis) - 1)
            new.append(2 * (drawn - axis.min()) / np.ptp(axis) - 1)
            highest.append(len(np.unique(values)) - 1)
        if grids := [
            name for name, top in zip(varying, highest, strict=True) if 1 < top < MOST_LEVELS
        ]:
            warn(
                f"the instances hold only a few levels of {some(grids)}, which are taken as the "
                "steps of a range; the emulator's error between them is unknown, so prefer "
                "quasi-random parameters"
            )
        self._rows = np.sort(self.rng.permutation(len(old[0]))[:MOST_FITTED])
        self._new, self._terms = np.column_stack(new), _terms(highest, len(self._rows))
        basis = self._basis(np.column_stack(old)[self._rows])
        gram = basis.T @ basis + 1e-10 * len(basis) * np.eye(len(self._terms))
        # It makes the basis orthonormal and keeps its order, so that one fit serves every degree.
        self._whitener = solve_triangular(np.linalg.cholesky(gram), np.eye(len(gram)), lower=True).T
        self._fitted = basis @ self._whitener

    def _basis(self, points: Floats) -> Floats:
        degree = max(map(len, self._terms))
        powers = [np.polynomial.legendre.legvander(axis, degree).T for axis in points.T]
        columns = [
            math.prod((powers[axis][term.count(axis)] for axis in set(term)), start=powers[0][0])
            for term in self._terms
        ]
        return np.column_stack(columns)

    def predict(self, outputs: Floats, noun: str) -> Emulated:
        """For a table with a row for each old instance. Its accuracy is recorded as a check."""
        found = self.fit(outputs)
        self._record(float(found.errors.max()), noun)
        return found

    def fit(self, outputs: Floats) -> Emulated:
        centre = outputs.mean(axis=0)
        varying = outputs[self._rows] - centre
        weights, sizes = self._fitted.T @ varying, np.zeros(len(centre), int)
        best = np.full(varying.shape, np.inf)
        degrees = [len(term) for term in self._terms]
        for size in np.searchsorted(degrees, np.unique(degrees), side="right"):
            part = self._fitted[:, :size]
            spare = np.maximum(1 - np.square(part).sum(axis=1, keepdims=True), 1e-9)
            residuals = (varying - part @ weights[:size]) / spare
            is_better = np.square(residuals).sum(axis=0) < np.square(best).sum(axis=0)
            best[:, is_better], sizes[is_better] = residuals[:, is_better], size
        weights = self._whitener @ (weights * (np.arange(len(weights))[:, None] < sizes))
        batches = np.array_split(self._new, 1 + self.count // BATCH)
        values = centre + np.concatenate([self._basis(batch) @ weights for batch in batches])
        spreads = varying.std(axis=0)
        errors = np.sqrt(np.square(best).mean(axis=0)) / np.where(spreads, spreads, np.inf)
        return Emulated(values, best, errors)

    def _record(self, worst: float, noun: str) -> None:
        text = (
            f"the emulator misses the {noun} of an instance that is left out by at most "
            f"{100 * worst:.2g}% of their spread, in the root mean square"
        )
        record_check(
            f"emulator of the {noun}",
            worst <= POOR,
            f"T{text[1:]}; that error is counted."
            if worst <= POOR
            else f"{text}; that error is counted, but it hides what a test could show, so give "
            "every parameter that matters, or run more instances",
        )

    def draw_smooth(self, outputs: Floats, noun: str, miss: Callable[[Floats], float]) -> Floats:
        """Each new row with the residuals of a random old one. A poor fit is refused.

        `miss` gets the old rows, each drawn so from a fit without it. It gives the share by which
        they miss what matters.
        """
        found, redrawn = self.fit(outputs), outputs.copy()
        redrawn[self._rows] += self.rng.permutation(found.residuals) - found.residuals
        worst = float(found.errors.max())
        if worst > UNFIT or miss(redrawn) > UNFIT:
            raise InputError(
                f"{noun}: they cannot be emulated to within {UNFIT:.0%}, as they jump, rise too "
                "steeply or depend on more than the parameters; give every parameter that matters, "
                "or run more instances"
            )
        self._record(worst, noun)
        return np.asarray(found.values + self.rng.choice(found.residuals, self.count))

    def draw_positive(self, outputs: Floats, noun: str) -> Floats:
        """Emulated in the logarithm, and each new row with the residuals of a random old one."""
        is_constant = (outputs == outputs[0]).all(axis=0)
        with np.errstate(divide="ignore"):
            logs = np.where(is_constant, 0.0, np.log(outputs))
        if not np.isfinite(logs).all():
            raise InputError(
                f"life: some instances have no end to the life of detail number "
                f"{np.argmin(np.isfinite(logs).all(axis=0)) + 1}, which cannot be emulated; "
                "give them a long one"
            )
        found = self.predict(logs, noun)
        drawn = found.values + self.rng.choice(found.residuals, self.count)
        values: Floats = np.where(is_constant, outputs[0], np.exp(np.clip(drawn, -230, 230)))
        return checks.frozen(values)


def _check(varying: Mapping[str, Floats]) -> None:
    if not varying:
        raise InputError("parameters: densifying needs some that vary; give them to the ensemble")
    if len(varying) > MOST_PARAMETERS:
        raise LimitError(f"parameters: an emulator takes {MOST_PARAMETERS} at most; give fewer")
    count, needed = len(next(iter(varying.values()))), max(20, 3 * len(varying) + 3)
    if count < needed:
        raise InputError(
            f"parameters: {counted(count, 'instance')} cannot fit an emulator of "
            f"{counted(len(varying), 'parameter')}; run {needed} or more"
        )


def _skew(values: Floats) -> float:
    return abs(float(np.mean(((values - values.mean()) / (values.std() or 1.0)) ** 3)))


def _copula(columns: list[Floats], count: int, rng: np.random.Generator) -> Floats:
    """Quasi-random points of the unit cube, with the correlations of the columns' normal scores."""
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc, rankdata

    scores = ndtri((rankdata(columns, axis=1) - 0.5) / len(columns[0]))
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(scores)))
    root = directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T
    points = qmc.Sobol(len(columns), seed=rng).random_base2((count - 1).bit_length())[:count]
    return np.asarray(ndtr(ndtri(np.clip(points, 1e-12, 1 - 1e-12)) @ root))


def _quantiles(values: Floats, shares: Floats) -> Floats:
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 2:
        return np.asarray(np.where(shares < counts[0] / len(values), levels[0], levels[1]))
    # Each gap between two values holds the mean of their shares.
    below = np.concatenate([[0], np.cumsum(counts[1:] + counts[:-1])])
    return np.asarray(np.interp(shares, below / below[-1], levels))


def _terms(highest: list[int], rows: int) -> list[tuple[int, ...]]:
    """Each as its parameters, once for each power, by rising degree. Where not all of the second
    degree fit, the squares alone may."""
    most, axes = min(MOST_TERMS, rows // 3), range(len(highest))
    terms: list[tuple[int, ...]] = [(), *((axis,) for axis in axes)]
    for degree in range(2, MOST_DEGREE + 1):
        every = itertools.combinations_with_replacement(axes, degree)
        allowed = (term for term in every if all(term.count(a) <= highest[a] for a in term))
        more = list(itertools.islice(allowed, most + 1))
        if not more or len(terms) + len(more) > most:
            powers = [(axis,) * degree for axis in axes if degree <= highest[axis]]
            return terms + powers * (len(terms) + len(powers) <= most)
        terms += more
    return terms
