"""What the readings of a test leave of an ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Work
from voiplan._base.caveats import record_check
from voiplan._base.checks import Floats, Mask
from voiplan._base.text import Listing, amount, counted, some


class ReadingCheck(NamedTuple):
    """What one reading does alone.

    Attributes:
        sensor: Its name.
        load_case: Its name.
        reading: The value.
        low: The lower bound on the reading minus a prediction. Where errors follow each instance's
            own prediction, it is that for one equal to the reading.
        high: The upper bound.
        survivors: How many instances lie within the bounds.
    """

    sensor: str
    load_case: str
    reading: float
    low: float
    high: float
    survivors: int


class HeldOutReading(NamedTuple):
    """One reading, as the instances that survive all the others predict it.

    Attributes:
        sensor: Its name.
        load_case: Its name.
        reading: The value.
        survivors: How many instances the other readings leave.
        expected: The reading that those expect, or None if there are none.
        probability: Their chance of a reading as far out on either side, or None.
        passed: False if that chance is under the share that Šidák's bounds leave out, and the
            reading also falsifies most of those instances; or if there are none.
    """

    sensor: str
    load_case: str
    reading: float
    survivors: int
    expected: float | None
    probability: float | None
    passed: bool


class ParameterRange(NamedTuple):
    """The values of a parameter that survive a test.

    Attributes:
        name: The parameter.
        low: Its least value among the survivors.
        high: Its greatest.
        low_before: Its least value among all instances.
        high_before: Its greatest.
    """

    name: str
    low: float
    high: float
    low_before: float
    high_before: float


@dataclass(frozen=True)
class Falsification(Answer):
    """The instances that some readings leave.

    Attributes:
        survivors: How many there are.
        rejected: None is left, so the model class or its errors are wrong, or a reading is, or the
            instances are too few.
        culprits: Then, the (sensor, load case) readings that each leave none; or else some that
            do so together.
        readings: What each reading does alone.
        candidates: For each instance, whether it survives.
        parameters: The surviving range of each of the ensemble's parameters, unless none survives.
        held_out: How well the other readings predict each one.
    """

    survivors: int
    rejected: bool
    culprits: tuple[tuple[str, str], ...]
    readings: tuple[ReadingCheck, ...] = field(repr=False)
    candidates: Mask = field(repr=False, compare=False)
    parameters: tuple[ParameterRange, ...] = field(default=(), repr=False)
    held_out: tuple[HeldOutReading, ...] = field(default=(), repr=False)

    def _headline(self) -> str:
        if not self.rejected:
            return (
                f"{self.survivors:,} of {counted(len(self.candidates), 'instance')} survive "
                f"{counted(len(self.readings), 'reading')}."
            )
        is_alone = any(reading.survivors == 0 for reading in self.readings)
        return (
            "The model class is rejected: every instance is falsified "
            f"{'by' if is_alone else 'by these together:'} "
            f"{some(f'{sensor} under {case}' for sensor, case in self.culprits)}. "
            "Check those readings, and then the model and its errors"
            f"{'.' if is_alone else '; or the instances may be too few to match so many readings.'}"
        )

    def _listing(self) -> Listing:
        return Listing(
            ["sensor", "load case", "reading", "error from", "to", "survivors"], self.readings
        )

    def _notes(self) -> list[str]:
        return [
            f"{name} lies from {amount(low)} to {amount(high)}; "
            f"before the test, from {amount(before)} to {amount(after)}."
            for name, low, high, before, after in self.parameters
        ]

    def _brief(self) -> Brief:
        return Brief(" ".join([self._headline(), *self._notes()[:8]]))

    def _work(self) -> Work:
        rows = [list(place) for place in self.culprits]
        return Work(Listing(["check this sensor", "under the load case"], rows))


def falsification(
    readings: Mapping[tuple[str, str], float],
    tested: list[_core.Tested],
    instances: int,
    parameters: Mapping[str, Floats],
    reliability: float,
) -> Falsification:
    """The answer, from what the core found for each reading."""
    survivals = np.array([each.survives for each in tested], bool).reshape(-1, instances)
    candidates = checks.frozen(np.asarray(survivals.all(axis=0)))
    count, tail = int(candidates.sum()), 1 - reliability ** (1 / max(len(tested), 1))
    alone, held_out = [], []
    for (place, value), each, row in zip(readings.items(), tested, survivals, strict=True):
        alone.append(ReadingCheck(*place, value, each.low, each.high, int(row.sum())))
        others, chance = each.other_survivors, each.probability
        passed = chance is not None and (chance >= tail or 2 * count >= others)
        held_out.append(HeldOutReading(*place, value, others, each.expected, chance, passed))
    if not count:
        culprits = tuple(alone[row][:2] for row in _culprits(survivals))
        return Falsification(0, True, culprits, tuple(alone), candidates, (), tuple(held_out))
    if len(held_out) > 1:
        _record(held_out, count)
    ranges = tuple(
        ParameterRange(name, *_ends(values[candidates]), *_ends(values))
        for name, values in parameters.items()
    )
    return Falsification(count, False, (), tuple(alone), candidates, ranges, tuple(held_out))


def _ends(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _record(held_out: list[HeldOutReading], survivors: int) -> None:
    odd = [each for each in held_out if not each.passed]
    if not odd:
        text = f"Held out in turn, each of the {len(held_out):,} readings fits what the others say."
        record_check("held-out readings", True, text)
        return
    worst = min(odd, key=lambda each: each.probability or 0.0)
    record_check(
        "held-out readings",
        False,
        f"held out, {worst.sensor} under {worst.load_case} reads {amount(worst.reading)} where the "
        f"other readings expect {amount(worst.expected or 0.0)}, and it cuts their "
        f"{worst.survivors:,} survivors to {survivors:,}"
        + f" ({len(odd):,} readings are this far out)" * (len(odd) > 1)
        + "; check it and its errors before you rely on the survivors",
    )


def _culprits(survivals: Mask) -> list[int]:
    """The readings that each leave no instance; or else some that do so together, none of them
    spare."""
    if alone := np.flatnonzero(~survivals.any(axis=1)).tolist():
        return [int(row) for row in alone]
    rows, left = [], np.ones(survivals.shape[1], bool)
    while left.any():
        rows.append(int(survivals[:, left].sum(axis=1).argmin()))
        left &= survivals[rows[-1]]
    for row in list(rows):
        if not survivals[[other for other in rows if other != row]].all(axis=0).any():
            rows.remove(row)
    return sorted(rows)
