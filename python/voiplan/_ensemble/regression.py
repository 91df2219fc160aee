"""The value of knowing some inputs, by regressing each action's loss on them.

The basis is cosines of the inputs' ranks, with their products, under a prior that falls with
roughness. Each set of inputs has a variance of its own, fitted by its evidence, so one that does
not matter drops out.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError

MOST_INPUTS, MOST_ACTIONS, MOST_INSTANCES = 50, 200, 1_000_000
MOST_TERMS = 400
# For terms in one, two and three inputs, the highest frequency.
FREQUENCIES = (40, 12, 4)
DRAWS = 100
BATCH = 20_000
# The inputs of a term, and the frequency in each. Frequency 0 stands for the input itself.
Term = tuple[tuple[int, ...], tuple[int, ...]]


def partial_value(excess: Floats, inputs: Floats) -> tuple[float, float]:
    """The value and its standard error. `excess` holds the losses less those of the best action."""
    from scipy.stats import rankdata

    count = len(inputs)
    if inputs.shape[1] > MOST_INPUTS or excess.shape[1] > MOST_ACTIONS or count > MOST_INSTANCES:
        raise LimitError(
            f"inputs: EVPPI takes {MOST_INPUTS} inputs, "
            f"{MOST_ACTIONS} actions and {MOST_INSTANCES:,} instances at most; use fewer"
        )
    if count < 20:
        raise InputError(f"inputs: {count} instances are too few for a regression; give 20 or more")
    inputs, unit = inputs[:, np.ptp(inputs, axis=0) > 0], float(np.abs(excess).max())
    if not inputs.size or not np.ptp(excess, axis=0).any():
        return 0.0, 0.0
    ranks = (rankdata(inputs, axis=0) - 0.5) / count
    centred = (inputs - inputs.mean(axis=0)) / np.ptp(inputs, axis=0)
    scores = centred / centred.std(axis=0)
    terms = sorted(_terms(inputs.shape[1]), key=_roughness)[
        : min(MOST_TERMS, max(count // 4, inputs.shape[1]))
    ]

    def basis(rows: slice) -> Floats:
        def factor(column: int, frequency: int) -> Floats:
            return (
                np.cos(math.pi * frequency * ranks[rows, column])
                if frequency
                else scores[rows, column]
            )

        return np.column_stack([math.prod(map(factor, *term)) for term in terms])

    batches = [slice(start, start + BATCH) for start in range(0, count, BATCH)]
    means = excess.mean(axis=0) / unit
    varying = excess / unit - means
    gram, moments, centre = (
        np.zeros((len(terms),) * 2),
        np.zeros((len(terms), len(means))),
        np.zeros(len(terms)),
    )
    for rows in batches:
        block = basis(rows)
        gram, moments, centre = (
            gram + block.T @ block,
            moments + block.T @ varying[rows],
            centre + block.sum(axis=0) / count,
        )
    gram -= count * np.outer(centre, centre)

    rng = np.random.default_rng(0)
    fits = [
        _fit(gram, moments[:, action], float(column @ column), count, terms, rng)
        for action, column in enumerate(varying.T)
    ]
    # The first column is the estimate, and the others are draws from the posterior.
    gains, squares = np.zeros(DRAWS + 1), 0.0
    for rows in batches:
        block, best = basis(rows) - centre, np.zeros(1)
        for mean, (weights, shifts) in zip(means, fits, strict=True):
            best = np.minimum(best, mean + shifts + block @ weights)
        gains, squares = (
            gains - best.sum(axis=0) / count,
            squares + float(best[:, 0] @ best[:, 0]) / count,
        )
    return unit * float(gains[0]), unit * math.sqrt(
        gains[1:].var() + max(squares - gains[0] ** 2, 0.0) / count
    )


def _terms(inputs: int) -> Iterator[Term]:
    for size, highest in enumerate(FREQUENCIES[: 3 if inputs <= 10 else 2], 1):
        for columns in itertools.combinations(range(inputs), size):
            yield columns, (0,) * size
            for frequencies in itertools.product(
                range(1, 1 + (highest if inputs <= 10 or size == 1 else 2)), repeat=size
            ):
                yield columns, frequencies


def _roughness(term: Term) -> float:
    return (1.0 + sum(frequency**2 for frequency in term[1])) * 4.0 ** (len(term[0]) - 1)


def _fit(
    gram: Floats,
    moments: Floats,
    total: float,
    count: int,
    terms: list[Term],
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The posterior mean and draws of the weights, as columns, and those of the constant. The
    updates are MacKay's."""
    if total <= 0:
        return np.zeros((len(terms), DRAWS + 1)), np.zeros(DRAWS + 1)
    places = {
        key: place
        for place, key in enumerate(
            dict.fromkeys((columns, any(frequencies)) for columns, frequencies in terms)
        )
    }
    groups = np.array([places[columns, any(frequencies)] for columns, frequencies in terms])
    shapes = np.array([_roughness(term) ** -1.5 for term in terms])
    variances, noise = np.full(len(places), total / count), 0.5 * total / count
    for _ in range(25):
        scales = np.sqrt(variances[groups] * shapes)
        covariance = np.linalg.inv(np.eye(len(terms)) + scales[:, None] * gram * scales / noise)
        standard = covariance @ (scales * moments) / noise
        weights, used = scales * standard, np.clip(1 - covariance.diagonal(), 1e-12, 1)
        misfit = total - 2 * weights @ moments + weights @ gram @ weights
        variances = np.minimum(
            variances * np.bincount(groups, standard**2) / np.bincount(groups, used),
            100 * total / count,
        )
        noise = max(misfit / max(count - 1 - used.sum(), 1), 1e-6 * total / count)
    spreads, directions = np.linalg.eigh(covariance)
    draws = scales[:, None] * (
        directions * np.sqrt(np.maximum(spreads, 0)) @ rng.normal(size=(len(terms), DRAWS))
    )
    return np.column_stack([weights, weights[:, None] + draws]), np.concatenate(
        [[0.0], rng.normal(0, math.sqrt(noise / count), DRAWS)]
    )
