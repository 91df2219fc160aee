"""What each policy would have cost on the recorded lives, each held out of the fit in turn."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.answer import Answer
from voiplan._base.caveats import record_check, warn
from voiplan._base.checks import Floats
from voiplan._base.job import Progress, job, stage
from voiplan._base.text import Cell, Listing, counted
from voiplan._base.units import titled
from voiplan._degradation import heldout
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.process import GammaProcess, Sampling
from voiplan._degradation.setting import POLICIES, Setting

# A fold's policies need not be as fine as the one that is followed.
REFINEMENT, EFFORT = 0.5, 0.05
# The paths by which the model continues all the lives that end short of the threshold.
CONTINUATIONS, STEPS = 400, 80
MOST_INSPECTIONS = 10_000
# A right model fails the check on its failures about this seldom.
LEVEL = 0.01

NextAction = Callable[[list[list[float]]], _core.NextAction]


class Replayed(NamedTuple):
    """One policy on the held-out lives.

    Attributes:
        cost_rate: What it would have cost, per unit of time.
        predicted_cost_rate: What the fits to the other lives said.
        failures: The lives that would have failed in service.
        predicted_failures: What those fits said.
        inspections: The mean number for a unit.
        continued: The lives whose record ends before the policy is done with them. The model
            supplies the rest of these, so they test it less.
    """

    cost_rate: float
    predicted_cost_rate: float
    failures: float
    predicted_failures: float
    inspections: float
    continued: int


@dataclass(frozen=True)
class Backtest(Answer):
    """A fitted process and its policies, tried on lives that the fit had not seen.

    Attributes:
        lives: How many were held out.
        outside: How many reached the threshold, or ended their record, outside the model's 90%
            band. A tenth would, if it were right.
        policies: The figures of each.
    """

    lives: int
    outside: int
    policies: dict[str, Replayed]
    _setting: Setting = field(repr=False, compare=False)
    # Each life's ages and levels up to the threshold, and whether it is outside the band.
    _paths: tuple[tuple[Floats, bool], ...] = field(repr=False, compare=False)

    def _headline(self) -> str:
        return (
            f"Each of {self.lives:,} recorded lives was followed up to the threshold, by a fit to "
            f"the others. {self.outside:,} fell outside the model's 90% band, "
            f"where {2 * heldout.TAIL * self.lives:,.0f} would if it were right."
        )

    def _listing(self) -> Listing:
        rows: list[list[Cell]] = [
            [
                name,
                run.cost_rate,
                run.predicted_cost_rate,
                *(round(n, 1) for n in (run.failures, run.predicted_failures, run.inspections)),
            ]
            for name, run in self.policies.items()
        ]
        rate = titled("cost rate", "money per time")
        header = ["policy", rate, "predicted", "failures", "expected failures", "inspections"]
        return Listing(header, rows)

    def _notes(self) -> list[str]:
        setting = self._setting
        extra = setting.failure_cost - setting.replacement_cost
        notes = ["Between two readings, a level is taken to lie on a straight line."]
        if extra > 0:
            share = extra / (self.lives * setting.replacement_cost)
            notes.append(f"One failure more or less moves a cost rate by up to {share:.0%}.")
        if most := max(run.continued for run in self.policies.values()):
            notes.append(
                f"The model supplies the end of up to {counted(most, 'record')}, "
                "which stop before a policy is done with the unit."
            )
        return notes


class Path(NamedTuple):
    """A life in full: its levels at some ages, and its age of failure."""

    ages: Floats
    levels: Floats
    life: float


class Cycle(NamedTuple):
    failed: bool
    inspections: int
    length: float


def to_threshold(points: Floats, process: GammaProcess, threshold: float) -> Path:
    """A record from new up to the threshold. Its life is infinite if it stops short of that."""
    if points[0, 0] > 0:
        points = np.vstack([[0.0, process.initial], points])
    ages, levels = points.T
    past = np.flatnonzero((process._direction * (threshold - levels) <= 0) & (ages > 0))
    if not past.size:
        return Path(ages, levels, math.inf)
    last = past[0]
    rise = levels[last] - levels[last - 1]
    share = min(max((threshold - levels[last - 1]) / rise, 1e-9), 1.0) if rise else 1.0
    life = float(ages[last - 1] + share * (ages[last] - ages[last - 1]))
    return Path(np.append(ages[:last], life), np.append(levels[:last], threshold), life)


def replay(next_action: NextAction, path: Path, error: Callable[[float], float]) -> Cycle:
    """`error` gives what is added to the reading at an age."""
    history: list[list[float]] = []
    while (action := next_action(history)).inspects and action.age < path.life:
        level = float(np.interp(action.age, path.ages, path.levels))
        history.append([action.age, level + error(action.age)])
        if len(history) == MOST_INSPECTIONS:
            break
    return Cycle(action.age >= path.life, len(history), min(action.age, path.life))


def _completed(path: Path, setting: Setting, count: int, seed: int) -> Iterator[Path]:
    """The path, or as many by which the model continues it."""
    if math.isfinite(path.life):
        yield path
        return
    process, last = setting.process, [float(path.ages[-1]), float(path.levels[-1])]
    longest = process.life(setting.threshold, age=last[0], level=last[1]).quantile(0.999)
    ages = last[0] + longest * np.linspace(0, 1, STEPS)[1:] ** 2
    drawn = Sampling(ages, count, setting.threshold, seed, last).of(process)
    for levels, life in zip(drawn.levels, drawn.failure_times.tolist(), strict=True):
        yield Path(np.append(path.ages, ages), np.append(path.levels, levels), life)


def backtest(
    setting: Setting,
    fit: FittedProcess,
    policy: str,
    seed: int,
    threads: int | None,
    progress: Progress | None,
) -> Backtest:
    rng, lives = np.random.default_rng(seed), sum(len(fold.paths) for fold in fit._folds)
    draws = min(max(CONTINUATIONS // lives, 1), 20)
    # For each policy: failures, inspections and length, as found and as predicted.
    found, predicted = ({name: np.zeros(3) for name in POLICIES} for _ in range(2))
    continued, shown = dict.fromkeys(POLICIES, 0), []
    for number, fold in enumerate(fit._folds):
        process = GammaProcess(**fold.process._asdict())
        process._threshold(setting.threshold)
        fine = min(setting.refinement, REFINEMENT)
        own = dataclasses.replace(setting, process=process, refinement=fine, effort=EFFORT)
        paths = [to_threshold(points, process, setting.threshold) for points in fold.paths]
        ends = [[float(path.ages[-1]), float(path.levels[-1])] for path in paths]
        for path, is_outside in zip(paths, heldout.are_outside(fold, ends), strict=True):
            shown.append((np.column_stack([path.ages, path.levels]), is_outside))
        wholes = [list(_completed(path, own, draws, int(rng.integers(2**62)))) for path in paths]
        for place, name in enumerate(POLICIES):
            done = stage(progress, number * len(POLICIES) + place, len(fit._folds) * len(POLICIES))
            rule = own.solve(name, seed, job(threads, None, done))
            said = rule.figures
            means = [said.failure_probability, said.inspections, said.cycle_length]
            predicted[name] += len(paths) * np.array(means)
            for (end, _), whole in zip(ends, wholes, strict=True):
                # The recorded readings hold the gauge's error already.
                def error(age: float, end: float = end) -> float:
                    return setting.noise * rng.normal() if age > end else 0.0

                cycles = [replay(rule.next_action, path, error) for path in whole]
                found[name] += np.mean(cycles, axis=0)
                continued[name] += any(cycle.length > end for cycle in cycles)

    def rate(totals: Floats) -> float:
        failures, inspections, length = totals.tolist()
        cost = setting.replacement_cost * (lives - failures) + setting.failure_cost * failures
        return float(max(cost + setting.inspection_cost * inspections, 0.0) / length)

    runs = {
        name: Replayed(
            rate(found[name]),
            rate(predicted[name]),
            float(found[name][0]),
            float(predicted[name][0]),
            float(found[name][1] / lives),
            continued[name],
        )
        for name in POLICIES
    }
    outside = sum(is_outside for _, is_outside in shown)
    _record_checks(runs[policy], policy, lives, outside)
    return Backtest(lives, outside, runs, setting, tuple(shown))


def _record_checks(run: Replayed, policy: str, lives: int, outside: int) -> None:
    from scipy.special import gammainc

    # The chance of as many failures or more, were they Poisson with the predicted mean.
    is_likely = not run.failures or gammainc(run.failures, run.predicted_failures) >= LEVEL
    passed = is_likely or run.failures <= 1.5 * run.predicted_failures
    record_check(
        "held-out failures",
        bool(passed),
        f'under the "{policy}" policy, {round(run.failures, 1):g} of {lives:,} held-out lives '
        f"would have failed in service, where the model expects {run.predicted_failures:.1f}"
        + "; it promises too few failures"
        * (not passed),
    )
    if not heldout.is_in_line(outside, lives):
        warn(f"up to the threshold, {heldout.verdict(outside, lives)}")
