"""The answers to whether a test pays."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.checks import Floats, Mask
from voiplan._base.plan import Plan
from voiplan._base.search import SetProblem
from voiplan._base.text import Cell, Listing, amount, counted, some


class Design(NamedTuple):
    """A design that the search has valued."""

    chosen: tuple[str, ...]
    measurements: int
    cost: float
    voi: float


@dataclass(frozen=True)
class DesignPlan(Plan):
    """A `Plan` whose items are sensors and load cases. Its `voi` and `proven` hold on the
    samples that the search used.

    Attributes:
        verdict: "pays" or "does not pay"; or "unclear", where `validated_net` is within two errors
            of zero.
        validated_net: The net value on fresh samples, free of the luck of having been chosen.
        standard_error: Its sampling error.
        sensors: Those chosen.
        load_cases: Those chosen. Every sensor is read under each.
        frontier: Of the designs that the search passed through, those that no cheaper one beats.
        curve: The best of those designs for each number of measurements.
        over_instrumentation: The number of measurements past which the VoI was seen to fall, or
            None.
        starved: The share of the fresh samples that left too few instances: none under
            falsification, where the prior decision is then kept, or an effective ten under
            weighting.
    """

    verdict: str
    validated_net: float
    standard_error: float
    sensors: tuple[str, ...] = field(repr=False)
    load_cases: tuple[str, ...] = field(repr=False)
    frontier: tuple[Design, ...] = field(repr=False)
    curve: tuple[Design, ...] = field(repr=False)
    over_instrumentation: int | None = field(repr=False)
    starved: float = field(repr=False)
    _problem: SetProblem[Any] = field(repr=False, compare=False)

    def _headline(self) -> str:
        if not self.chosen:
            found = " was found within the time limit that" * self.timed_out
            return f"No test{found} pays: the expected cost stays at {amount(self.prior_loss)}."
        if not self.sensors or not self.load_cases:
            return (
                f"With only {some(self.chosen)}, nothing is measured: "
                "a test needs a sensor and a load case."
            )
        opening = {"pays": "A test pays", "unclear": "It is unclear whether this test pays"}.get(
            self.verdict, "This test does not pay"
        )
        return (
            f"{opening}: read {some(self.sensors, 12)} under {some(self.load_cases)}. "
            f"After its cost of {amount(self.cost)} it is worth {amount(self.validated_net)}, "
            f"with a standard error of {amount(self.standard_error)}."
        )

    def _describe(self, item: Any) -> dict[str, Cell]:
        return {"item": item, "kind": "sensor" if item in self.sensors else "load case"}

    def _notes(self) -> list[str]:
        search = (
            "No better design exists"
            if self.proven
            else f"This is the best design found{' within the time limit' * self.timed_out}"
        )
        notes = [
            f"Approximate: all values are from simulated tests. {search} on the search's samples"
            + (", which the table is from. The verdict is from fresh ones." if self.chosen else ".")
        ]
        if self.chosen and self.over_instrumentation is not None:
            notes.append(
                f"Past {counted(self.over_instrumentation, 'measurement')}, "
                "more of them lowered the VoI."
            )
        if self.starved:
            notes.append(
                f"In {amount(100 * self.starved)}% of the simulated tests, "
                "too few instances were left to decide on."
            )
        return notes


class ReadingCheck(NamedTuple):
    """One reading, the bounds on it minus a prediction, and how many instances lie within them."""

    sensor: str
    load_case: str
    reading: float
    low: float
    high: float
    survivors: int


@dataclass(frozen=True)
class Falsification(Answer):
    """The instances that some readings leave.

    Attributes:
        survivors: How many there are.
        rejected: None is left, so the model class or its errors are wrong, or a reading is.
        culprits: Then, the (sensor, load case) readings that each leave none; or else some that
            do so together.
        readings: What each reading does alone.
        candidates: For each instance, whether it survives.
    """

    survivors: int
    rejected: bool
    culprits: tuple[tuple[str, str], ...]
    readings: tuple[ReadingCheck, ...] = field(repr=False)
    candidates: Mask = field(repr=False, compare=False)

    def _headline(self) -> str:
        if not self.rejected:
            return (
                f"{self.survivors:,} of {counted(len(self.candidates), 'instance')} survive "
                f"{counted(len(self.readings), 'reading')}."
            )
        how = (
            "by"
            if any(reading.survivors == 0 for reading in self.readings)
            else "by these together:"
        )
        return (
            f"The model class is rejected: every instance is falsified {how} "
            f"{some(f'{sensor} under {case}' for sensor, case in self.culprits)}. "
            "Check those readings, and then the model and its errors."
        )

    def _listing(self) -> Listing:
        return Listing(
            ["sensor", "load case", "reading", "error from", "to", "survivors"], self.readings
        )


@dataclass(frozen=True)
class Prognosis(Answer):
    """How long each detail will last, before and after a test. If no instance survives, nothing
    changes.

    Attributes:
        falsification: The instances that survive.
        details: Their names.
        life_before: Each detail's cautious life over all instances.
        life_after: The same over the survivors.
        cost_before: The present cost of repairing each detail at the end of that life.
        cost_after: The same after the test, without its price.
    """

    falsification: Falsification
    details: tuple[str, ...] = field(repr=False)
    life_before: Floats = field(repr=False, compare=False)
    life_after: Floats = field(repr=False, compare=False)
    cost_before: float
    cost_after: float

    def _headline(self) -> str:
        if self.falsification.rejected:
            return (
                f"{self.falsification._headline()} Until then, "
                "the lives from before the test stand."
            )
        return (
            f"{self.falsification._headline()} The present cost of the repairs goes from "
            f"{amount(self.cost_before)} to {amount(self.cost_after)}."
        )

    def _listing(self) -> Listing:
        rows = zip(self.details, self.life_before.tolist(), self.life_after.tolist(), strict=True)
        return Listing(
            ["detail", "life before", "life after"], sorted(rows, key=lambda row: row[2])
        )
