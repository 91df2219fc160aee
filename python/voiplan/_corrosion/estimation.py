"""From a history to draws of the sds, with wrong readings left out and changes of rate let in."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.job import job
from voiplan._base.text import amount
from voiplan._corrosion.history import History
from voiplan._corrosion.model import ERROR, OWN, Change, Model, Spreads
from voiplan._corrosion.screening import Anomaly, anomaly

PILOT_SWEEPS, MOST_ROUNDS = 24, 8
# The chance that a history which obeys the model has any anomaly named.
FALSE_ALARM = 0.05
# The prior odds that a location's rate rises between two of its readings.
ODDS_OF_A_RISE = 0.02
# Where nothing is lost, the drift is still about this share of the usual. The most keeps one
# wild rate from taking it all.
LEAST_PACE, MOST_PACE = 0.5, 5.0


class Estimate(NamedTuple):
    model: Model
    # All the sweeps after the burn-in, and the few over which the wall is averaged.
    chain: list[Spreads]
    draws: list[Spreads]
    anomalies: list[Anomaly]

    @property
    def noises(self) -> Floats:
        return np.array([self.model.size * spreads.sd[OWN][ERROR] for spreads in self.chain])


class _Tests(NamedTuple):
    """For each reading, in the user's units: see the core's `Diagnosis`."""

    excess: Floats
    excess_score: Floats
    since: Floats
    change: Floats
    change_sd: Floats

    @property
    def change_score(self) -> Floats:
        return self.change / self.change_sd


def estimate(history: History, noise: float | None, seed: int, *, effort: float = 1.0) -> Estimate:
    model = Model(history, noise)
    found: list[Anomaly] = []
    bar = max(3.0, NormalDist().inv_cdf(1 - FALSE_ALARM / (3 * len(history.time))))
    for _ in range(MOST_ROUNDS):
        pilot = _chain(model, model.priors()[1], PILOT_SWEEPS, seed)[PILOT_SWEEPS // 2 :]
        tests = _tests(model, pilot)
        if not (mended := _mended(model, tests, bar, found)):
            model.rate_changes = _likely_rises(model, tests) | model.rate_changes
            break
        model = mended
    sizes = np.array(model.readings_in(model.sampled_blocks(seed)))
    # Effort is rationed by a rough cost, so that it does not depend on the clock.
    sweeps = int(effort * np.clip(1.2e6 / (sizes * (sizes + 20)).sum(), 100, 400))
    chain = _chain(model, pilot[-1], sweeps + 10, seed ^ 1)[10:]
    count = 32 if sum(size**2 for size in model.readings_in(model.blocks)) < 2e5 else 16
    draws = [chain[place] for place in np.linspace(0, sweeps - 1, count).astype(int)]
    model.pace = _paces(model, draws[-1])
    return Estimate(model, chain, draws, found)


def _chain(model: Model, start: Spreads, sweeps: int, seed: int) -> list[Spreads]:
    prior, fixed = model.priors()
    begin = start._replace(sd=np.where(np.array(prior.sd) > 0, start.sd, fixed.sd).tolist())
    blocks = model.sampled_blocks(seed)
    found = model.core().sample_spreads(blocks, prior, begin, sweeps, seed, job())
    return [Spreads(each.sd, each.length) for each in found]


def _tests(model: Model, pilot: list[Spreads]) -> _Tests:
    sds = np.sqrt(np.mean(np.square([spreads.sd for spreads in pilot]), axis=0))
    length = math.exp(np.mean([math.log(spreads.length) for spreads in pilot]))
    found = model.core().diagnose(model.blocks, Spreads(sds.tolist(), length), job())
    (excess, excess_sd), (change, change_sd) = np.array(found.excess).T, np.array(found.change).T
    since, rate = model.start + model.interval * np.array(found.since), model.size / model.interval
    return _Tests(excess * model.size, excess / excess_sd, since, change * rate, change_sd * rate)


def _paces(model: Model, spreads: Spreads) -> Floats:
    """A change of conditions acts on each location in proportion to its rate, roughly: as the root
    mean square of that rate, with a floor, scaled to a mean square of 1. The past is fitted without
    this, or the rates would be used twice."""
    state = model.state([spreads], model.history.end)
    squares = state.rate**2 + state.spread.rate_variances()
    squares = np.minimum(squares, MOST_PACE**2 * np.median(squares))
    squares += LEAST_PACE**2 * squares.mean()
    return np.sqrt(squares / squares.mean()) if squares.any() else np.ones(len(squares))


def _strongest(history: History, scores: Floats) -> dict[int, int]:
    """For each location that has readings, the one of the highest score."""
    order = np.lexsort((scores, history.location))
    return dict(zip(history.location[order].tolist(), order.tolist(), strict=True))


def _mended(model: Model, tests: _Tests, bar: float, found: list[Anomaly]) -> Model | None:
    """The model after each location's worst anomaly has been dealt with, if there is any.

    A last reading that is too low may be wrong, or the start of a faster loss. The cautious
    reading of it is taken: a rise wins unless a wrong reading explains clearly more.
    """
    history = model.history
    is_free = ~np.isin(history.location, list(model.rate_changes))
    rises, odd = np.where(is_free, tests.change_score, 0.0), np.abs(tests.excess_score)
    # A gross error spills into its neighbours' scores, so the worst go first.
    least = max(bar, 0.5 * float(max(odd.max(), np.abs(rises).max())))
    merits = np.where(np.abs(rises) > least, rises**2 + np.where(rises > 0, 4, -4), 0.0)
    changing, wrong = _strongest(history, merits), _strongest(history, odd)
    kept, rate_changes = np.ones(len(odd), bool), dict(model.rate_changes)
    counts = np.bincount(history.part)
    for location, reading in wrong.items():
        rise = changing[location]
        is_wrong = odd[reading] > least and counts[history.part[reading]] > 1
        if merits[rise] > (odd[reading] ** 2 if is_wrong else 0.0):
            since, size = float(tests.since[rise]), float(tests.change[rise])
            rate_changes[location] = Change(since, 2 * abs(size))
            if size > 0:
                text = f"a rate higher by {amount(size)} since {history.clock.text(since)}"
                found.append(anomaly(history, rise, "sped up", text))
        elif is_wrong:
            kept[reading], value = False, history.thickness[reading]
            expected = amount(value - tests.excess[reading])
            text = f"{amount(value)}, where the other readings give {expected}"
            found.append(anomaly(history, reading, "suspect", text))
    rest = history.only(kept)
    if (kept.all() and rate_changes == model.rate_changes) or math.isnan(rest.interval()):
        return None
    return Model(rest, model.noise, rate_changes)


def _likely_rises(model: Model, tests: _Tests) -> dict[int, Change]:
    """A rise that is too weak to name is let in by as much as it is likely.

    With the Bayes factor of a rise whose sd is three of its standard errors, and so the posterior
    odds, a term of variance ``odds * error**2`` takes up the share ``odds / (1 + odds)`` of it.
    """
    scores, found = tests.change_score, {}
    for location, reading in _strongest(model.history, scores).items():
        if (score := min(scores[reading], 6.0)) > 2:
            odds = ODDS_OF_A_RISE / math.sqrt(10) * math.exp(0.45 * score**2)
            sd = tests.change_sd[reading] * min(math.sqrt(odds), score)
            found[location] = Change(float(tests.since[reading]), float(sd))
    return found
