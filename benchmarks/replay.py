"""Maintenance policies on real lives that their fit had not seen.

Run it with the folder of the external data sets.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import voiplan as vp
from harness import show
from numpy.typing import NDArray

FAILURE, REPLACEMENT, INSPECTION = 300, 50, 1
RULES = ("age", "half the remaining life", "one rate", "own rates")

History = list[tuple[float, float]]
Rule = Callable[[History], vp.Action]


class Records(NamedTuple):
    name: str
    threshold: float
    folds: int
    options: dict[str, Any]


SETS = [
    Records("laser", 6, 15, {"initial": 0}),
    Records("alloy_a", 1.25, 7, {"initial": 0.9, "power": None, "resolution": 0.01}),
    Records("virkler", 25, 4, {"initial": 9, "power": None}),
    Records("milling", 0.4, 5, {"initial": 0, "noise": 0.02}),
]


class Life(NamedTuple):
    """A unit's readings, and the age at which the line through them meets the threshold."""

    ages: NDArray[np.float64]
    levels: NDArray[np.float64]
    initial: float
    length: float

    def level(self, age: float) -> float:
        return float(np.interp(age, [0, *self.ages], [self.initial, *self.levels]))


def lives_of(data: Path, records: Records) -> list[Life]:
    """Those that reach the threshold, permuted."""
    table = np.loadtxt(data / f"degradation/{records.name}.csv", delimiter=",", skiprows=1)
    found = []
    for unit in np.unique(table[:, 0]):
        ages, levels = table[table[:, 0] == unit, 1:].T
        if levels.max() >= records.threshold:
            last = int(np.argmax(levels >= records.threshold))
            around = slice(last - 1, last + 1)
            length = float(np.interp(records.threshold, levels[around], ages[around]))
            found.append(Life(ages, levels, records.options["initial"], length))
    return [found[place] for place in np.random.default_rng(0).permutation(len(found))]


def follow(rule: Rule, lives: list[Life]) -> NDArray[np.float64]:
    """The cost, the time in service and the failures of all the lives."""
    totals = np.zeros(3)
    for life in lives:
        history: History = []
        while (action := rule(history)).kind == "inspect" and action.time < life.length:
            history.append((action.time, life.level(action.time)))
        failed = action.time >= life.length
        cost = (FAILURE if failed else REPLACEMENT) + INSPECTION * len(history)
        totals += cost, min(action.time, life.length), failed
    return totals


def half_life(known: list[Life], threshold: float) -> Rule:
    """Act at half the remaining life, which is the margin over the rate since the last reading.

    The act is a replacement if that life is under a share of the age, and otherwise an inspection.
    No wait is longer than a limit. The share and the limit are those that cost least on the known
    lives.
    """
    mean, initial = float(np.mean([life.length for life in known])), known[0].initial

    def rule_of(share: float, longest: float) -> Rule:
        def rule(history: History) -> vp.Action:
            if not history:
                return vp.Action("inspect", min(mean / 2, longest))
            (before, then), (age, level) = [(0.0, initial), *history][-2:]
            rate = max((level - then) / (age - before), (level - initial) / age, 1e-12)
            left = (threshold - level) / rate
            kind = "replace" if left < share * age else "inspect"
            return vp.Action(kind, age + min(left / 2, longest))

        return rule

    limits = mean * np.array([0.1, 0.15, 0.2, 0.3, 0.5, 1])
    rules = [rule_of(share, most) for share in np.geomspace(0.02, 1, 18) for most in limits]
    return min(rules, key=lambda rule: np.divide(*follow(rule, known)[:2]))


def policies(known: list[Life], records: Records) -> dict[str, vp.Policy]:
    units = [unit for unit, life in enumerate(known) for _ in life.ages]
    ages, levels = (np.concatenate(parts) for parts in list(zip(*known, strict=True))[:2])
    one, own = (
        vp.MaintenanceProblem(
            vp.fit_gamma_process(units, ages, levels, unit_variation=varies, **records.options),
            records.threshold,
            FAILURE,
            REPLACEMENT,
            INSPECTION,
            noise=records.options.get("noise", 0.0),
        )
        for varies in (False, True)
    )
    return {"age": one.plan("age"), "one rate": one.plan(), "own rates": own.plan()}


def row(data: Path, records: Records) -> Iterator[str]:
    lives = lives_of(data, records)
    totals = {name: np.zeros(3) for name in RULES}
    predicted: dict[str, float] = defaultdict(float)
    for fold in range(records.folds):
        held = lives[fold :: records.folds]
        known = [life for place, life in enumerate(lives) if place % records.folds != fold]
        totals[RULES[1]] += follow(half_life(known, records.threshold), held)
        for name, policy in policies(known, records).items() if held else []:
            totals[name] += follow(policy.next_action, held)
            predicted[name] += len(held) * policy.failure_probability
    foresight = REPLACEMENT / np.mean([life.length for life in lives])
    yield f"{records.name}, {len(lives)} lives to {records.threshold}"
    for name, (cost, time, failures) in totals.items():
        promise = f" ({predicted[name]:.1f})" if name in predicted else ""
        yield f"{cost / time / foresight:.2f}; {failures:.0f}{promise}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    chosen = [records for records in SETS if records.name in sys.argv[2:]] or SETS
    show(["Records", *RULES], (list(row(Path(sys.argv[1]), records)) for records in chosen))
