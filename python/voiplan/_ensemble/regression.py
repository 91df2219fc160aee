"""A smooth regression of losses on inputs, of which most may be idle.

The basis is the inputs, cosines of their ranks, and products of those, under a prior that falls
with roughness. Steps in the tails, and along the best linear combination, follow rare failures.
Each set of inputs has a prior variance of its own, fitted by its evidence, so that an idle one
drops out. Products are screened first, so that one which matters is found among many.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voiplan._base.checks import Floats

MOST_TERMS = 300
# For terms in one, two and three inputs, the highest frequency.
FREQUENCIES = (40, 12, 4)
# So many inputs have all their products among the terms; more, if they clearly matter.
LEADING, MOST_LEADING = 5, 10
# The actions that guide the choice of terms.
GUIDES = 3
# Normal scores at which a step may stand, and its width.
STEPS, STEP_WIDTH = (1.3, 1.6, 1.9, 2.2, 2.5, 2.8, 3.1, 3.4), 0.08
BATCH = 20_000
Rows = NDArray[np.intp]


class Term(NamedTuple):
    """A product of one factor for each of some inputs."""

    columns: tuple[int, ...]
    # "linear", "cosine" or "step".
    kind: str
    # The frequency of each cosine, or the place of the step.
    shapes: tuple[float, ...]

    def roughness(self) -> float:
        if self.kind == "step":
            return 10.0
        return (1.0 + sum(shape**2 for shape in self.shapes)) * 4.0 ** (len(self.columns) - 1)


class Axis(NamedTuple):
    """An input in every row: standardised, as a share of the ranks, and as a normal score."""

    standard: Floats
    ranks: Floats
    scores: Floats

    @classmethod
    def of(cls, values: Floats) -> "Axis":
        from scipy.special import ndtri
        from scipy.stats import rankdata

        ranks = (rankdata(values) - 0.5) / len(values)
        centred = (values - values.mean()) / (np.ptp(values) or 1.0)
        return cls(centred / (centred.std() or 1.0), ranks, ndtri(ranks))

    def factor(self, kind: str, shape: float, rows: Rows) -> Floats:
        if kind == "step":
            beyond = math.copysign(1, shape) * (self.scores[rows] - shape)
            return np.asarray(1 + np.tanh(beyond / STEP_WIDTH))
        return np.cos(math.pi * shape * self.ranks[rows]) if shape else self.standard[rows]


class Regression:
    def __init__(self, inputs: Floats) -> None:
        self._axes = [Axis.of(column) for column in inputs.T]

    def fit(self, rows: Rows, losses: Floats, weights: Floats) -> Callable[[Rows], Floats]:
        """From some rows with their losses by action, the expected losses in any."""
        weights = weights / weights.mean()
        means, roots = weights @ losses / len(rows), np.sqrt(weights)[:, None]
        varying = roots * (losses - means)
        guides = varying[:, np.argsort(weights @ np.minimum(losses, 0))[:GUIDES]]
        axes = self._axes + self._combinations(rows, guides, roots)
        terms = self._terms(rows, roots * guides, len(axes))

        def basis(some: Rows) -> Floats:
            factor = cache(lambda column, kind, shape: axes[column].factor(kind, shape, some))
            products = [
                math.prod(map(factor, term.columns, itertools.repeat(term.kind), term.shapes))
                for term in terms
            ]
            return np.array(products).T

        fitted = basis(rows)
        centre = weights @ fitted / len(rows)
        fitted = roots * (fitted - centre)
        gram, moments = fitted.T @ fitted, fitted.T @ varying
        slopes = np.column_stack(
            [
                _posterior_mean(gram, moments[:, action], float(column @ column), len(rows), terms)
                for action, column in enumerate(varying.T)
            ]
        )

        def expected(some: Rows) -> Floats:
            batches = np.array_split(some, 1 + len(some) // BATCH)
            found = np.concatenate([basis(batch) @ slopes for batch in batches])
            return np.asarray(found + means - centre @ slopes)

        return expected

    def _combinations(self, rows: Rows, guides: Floats, roots: Floats) -> list[Axis]:
        """For each guide, the linear combination of the inputs that follows it best."""
        if not 1 < len(self._axes) <= len(rows) / 20:
            return []
        table = np.column_stack([axis.standard for axis in self._axes])
        design = roots * np.column_stack([table[rows], np.ones(len(rows))])
        slopes = np.linalg.lstsq(design, guides, rcond=None)[0][:-1]
        return [Axis.of(column) for column in (table @ slopes).T]

    def _terms(self, rows: Rows, guides: Floats, axes: int) -> list[Term]:
        """The smoothest, with those first whose inputs were seen to matter together."""
        count = len(self._axes)
        strengths = self._screen(rows[:BATCH], guides[:BATCH])
        ranked = sorted(strengths, key=lambda columns: -strengths[columns])
        clear = [columns for columns in ranked if strengths[columns] > 1]
        seen = list(dict.fromkeys(itertools.chain(*clear)))
        order = list(dict.fromkeys(itertools.chain(*ranked)))
        leading = order[: min(max(LEADING, len(seen)), MOST_LEADING)]
        sets = [
            *clear[:MOST_TERMS],
            *((column,) for column in [*range(count, axes), *order]),
            *(
                tuple(sorted(each))
                for size in (2, 3)
                for each in itertools.combinations(leading, size)
            ),
        ]
        favoured = {*clear, *((column,) for column in range(count, axes))}
        steps = [step for step in STEPS if NormalDist().cdf(-step) * len(rows) >= 2]
        terms = [term for columns in dict.fromkeys(sets) for term in _of_inputs(columns, steps)]
        terms.sort(key=lambda term: term.roughness() / (16 if term.columns in favoured else 1))
        return terms[: min(MOST_TERMS, len(rows) // 4)]

    def _screen(self, rows: Rows, guides: Floats) -> dict[tuple[int, ...], float]:
        """For every input, and the pairs and triples that stand out, how far a product of them
        goes with a guide, over Bonferroni's bound for that many."""
        count, strengths = len(self._axes), dict[tuple[int, ...], float]()
        scores = np.column_stack([axis.scores[rows] for axis in self._axes])
        ranks = np.column_stack([axis.ranks[rows] for axis in self._axes])
        smooth = np.hstack([scores, *(np.cos(math.pi * k * ranks) for k in range(2, 9))])
        smooth -= smooth.mean(axis=0)

        def enter(left: Floats, right: Floats, guide: Floats, first: tuple[int, ...]) -> None:
            spreads = np.square(left * guide[:, None]).T @ np.square(right)
            size = len(first) + 1 + (left.shape[1] > 1)
            bound = NormalDist().inv_cdf(1 - 0.005 / max(math.comb(count, size), 1))
            found = np.abs((left * guide[:, None]).T @ right) / np.sqrt(spreads + 1e-300) / bound
            for a, b in np.argwhere(found > (size > 1) - 1e-9).tolist():
                columns = {*first, b % count} | ({a % count} if left.shape[1] > 1 else set())
                if len(columns) == size:
                    key = tuple(sorted(columns))
                    strengths[key] = max(strengths.get(key, 0.0), float(found[a, b]))

        for guide in guides.T:
            enter(np.ones((len(rows), 1)), smooth, guide, ())
            if count > 1:
                enter(smooth[:, : 2 * count], smooth[:, : 2 * count], guide, ())
            for column in range(count * (count > 2)):
                enter(scores, scores, guide * scores[:, column], (column,))
        return strengths


def _of_inputs(columns: tuple[int, ...], steps: list[float]) -> Iterator[Term]:
    size = len(columns)
    yield Term(columns, "linear", (0,) * size)
    for frequencies in itertools.product(range(1, 1 + FREQUENCIES[size - 1]), repeat=size):
        yield Term(columns, "cosine", frequencies)
    if size == 1:
        yield from (Term(columns, "step", (side * step,)) for step in steps for side in (-1, 1))


def _posterior_mean(
    gram: Floats, moments: Floats, total: float, count: int, terms: list[Term]
) -> Floats:
    """The terms' slopes, with the variances of their groups from MacKay's updates."""
    slopes = np.zeros(len(terms))
    if total <= 0:
        return slopes
    keys = [(term.columns, term.kind) for term in terms]
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    groups = np.array([places[key] for key in keys])
    shapes = np.array([term.roughness() ** -1.5 for term in terms])
    variances, noise = np.full(len(places), total / count), 0.5 * total / count
    for _ in range(15):
        # A term drops out once the data could no longer move it.
        priors = variances[groups] * shapes
        live = np.flatnonzero(priors * gram.diagonal() > 1e-4 * noise)
        scales, own = np.sqrt(priors[live]), gram[np.ix_(live, live)]
        covariance = np.linalg.inv(np.eye(len(live)) + scales[:, None] * own * scales / noise)
        standard = covariance @ (scales * moments[live]) / noise
        slopes = np.zeros(len(terms))
        slopes[live], used = scales * standard, np.clip(1 - covariance.diagonal(), 1e-12, 1)
        misfit = total - 2 * slopes @ moments + slopes @ gram @ slopes
        sizes, freedoms = (np.bincount(groups[live], x, len(places)) for x in (standard**2, used))
        variances = np.minimum(variances * sizes / np.maximum(freedoms, 1e-12), 1e3 * total / count)
        noise = max(float(misfit) / max(count - 1 - float(used.sum()), 1), 1e-6 * total / count)
    return slopes
