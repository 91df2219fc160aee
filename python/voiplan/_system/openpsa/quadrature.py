"""Rules for the mean over the mission, and over uncertain parameters."""

from collections.abc import Sequence

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import LimitError
from voiplan._system.openpsa.deviates import Rule, special
from voiplan._system.openpsa.laws import LAWS
from voiplan._system.openpsa.terms import Term, evaluate, within

# Gauss's rule on each piece of the mission. It is exact for nine failures that rise in a line.
ORDER, MOST_PIECES, TOLERANCE = 5, 8_000, 1e-7
# The points along each of one, two or three deviates; and the number for any more.
POINTS, QUASI_RANDOM = (96, 32, 12), 4096


def _gauss(starts: Floats, ends: Floats) -> Rule:
    """A row for each piece."""
    points, weights = np.polynomial.legendre.leggauss(ORDER)
    halves = (ends - starts)[:, None] / 2
    return starts[:, None] + halves * (1 + points), halves * weights


def instants(terms: Sequence[Term], mission: float) -> Rule:
    """The mission is cut at each test, and a piece is halved while that changes a term's mean, or
    that of its square."""
    cuts = [np.array([0.0, mission])]
    for term in within(terms):
        law = LAWS.get(term.element.tag)
        if law and len(term.operands) > 1 and term.operands[-1].is_timed:
            values = [operand.value for operand in term.operands]
            # The law's time may be in years.
            stretch = mission / values[-1] if values[-1] else 0.0
            cuts.append(law.breaks(MOST_PIECES + 1, *values) * stretch)
    edges = np.unique(np.round(np.clip(np.concatenate(cuts) / mission, 0, 1), 13)) * mission
    for _ in range(30):
        if len(edges) > MOST_PIECES:
            raise LimitError(
                f"average: the mission is past the limit of {MOST_PIECES:,} pieces between tests "
                "and repairs; shorten mission_time to one common period of the tests"
            )
        starts, ends = edges[:-1], edges[1:]
        middles = (starts + ends) / 2
        rules = [_gauss(starts, ends), _gauss(starts, middles), _gauss(middles, ends)]
        times, weights = (np.stack(part) for part in zip(*rules, strict=True))
        is_rough = np.zeros(len(starts), bool)
        for curve in (evaluate(term, times, {}) for term in terms):
            for whole, first, second in (np.sum(weights * curve**k, axis=-1) for k in (1, 2)):
                is_rough |= abs(first + second - whole) > TOLERANCE * abs(whole.sum())
        if not is_rough.any():
            break
        edges = np.union1d(edges, middles[is_rough])
    times, weights = _gauss(edges[:-1], edges[1:])
    return times.ravel(), weights.ravel() / weights.sum()


def draws(deviates: Sequence[Term], is_rough: bool = False) -> tuple[dict[Term, Floats], Floats]:
    """The scores of some deviates at the points of one rule, and its weights. A rough rule serves
    to see how good the other is."""
    if len(deviates) > len(POINTS):
        from scipy.stats import qmc

        points = qmc.Sobol(len(deviates), seed=int(is_rough)).random(QUASI_RANDOM)
        # The widest deviates have their weight far up, so more points go there.
        spread = 1 + 2 / len(deviates)
        scores = spread * special().ndtri(np.clip(points, 1e-12, 1 - 1e-12))
        weights = np.exp(-np.sum(scores**2, axis=1) * (1 - spread**-2) / 2)
        return dict(zip(deviates, scores.T, strict=True)), weights / weights.sum()
    count = POINTS[len(deviates) - 1] * (3 if is_rough else 4) // 4
    found: dict[Term, Floats] = {}
    weights = np.ones(1)
    for term in deviates:
        assert term.deviate
        own, shares = term.deviate.rule(count, *(operand.value for operand in term.operands))
        found = {other: np.repeat(scores, len(own)) for other, scores in found.items()}
        found[term], weights = np.tile(own, len(weights)), np.outer(weights, shares).ravel()
    return found, weights
