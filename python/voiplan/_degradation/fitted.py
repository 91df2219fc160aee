"""A process that was fitted, with what the data say of it."""

import math
from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.text import Cell, Listing, amount, counted
from voiplan._base.units import Quantity, unit
from voiplan._degradation.estimate import Estimate
from voiplan._degradation.heldout import LEAST_LIVES, Fold
from voiplan._degradation.process import GammaProcess

UNITS: dict[str, Quantity] = {"t": "time", "the level": "level"}
ASSUMED_POWER = (
    "failure times alone do not show how the wear grows, so the saving from inspections rests on "
    "the assumed power and unit_variation; try others, or fit to readings"
)


@dataclass(frozen=True, kw_only=True)
class FittedProcess(GammaProcess, Answer):
    """A `GammaProcess` that was fitted.

    Attributes:
        shape_rate, scale, power, initial, unit_variation, falls: As in `GammaProcess`.
        standard_errors: Of each fitted parameter, from the likelihood's curvature; infinite
            where the data do not fix it.
        log_likelihood: At the peak.
        noise: The sd of a reading's error, as it was given or estimated.
        variation_p_value: The chance that units of one rate would seem to differ as much as these.
            It is None without readings of two units.
        groups: The process of each operating group, by its label as text. The process that holds
            them is that of all units together.
    """

    standard_errors: dict[str, float] = field(hash=False)
    log_likelihood: float
    noise: float = 0.0
    variation_p_value: float | None = None
    groups: dict[str, "FittedProcess"] = field(default_factory=dict, hash=False, repr=False)
    # The time that the data covers, and each life's readings.
    _span: float = field(repr=False, compare=False)
    _readings: tuple[Floats, ...] = field(default=(), repr=False, compare=False)
    _folds: tuple[Fold, ...] = field(default=(), repr=False, compare=False)

    def _headline(self) -> str:
        if self.groups:
            groups = counted(len(self.groups), "operating group")
            return f"Each of {groups} has its own mean rate, the factor on t^power in its level."
        growth = "t" if self.power == 1 else f"t^{self.power:.4g}"
        curve = (
            f"at time t is {self.initial:.6g} {'-' if self.falls else '+'} "
            f"{self.shape_rate * self.scale:.5g} {growth}"
        )
        named = [f"{name} in {unit(of)}" for name, of in UNITS.items() if unit(of)]
        curve += f", with {' and '.join(named)}" * bool(named)
        if not self.unit_variation:
            return f"The mean level {curve}."
        return (
            f"A typical unit's level {curve}. "
            f"The units' own rates differ by about {self.unit_variation:.0%}."
        )

    def _listing(self) -> Listing:
        if not self.groups:
            rows: list[list[Cell]] = [
                [name, f"{getattr(self, name):.6g}", error]
                for name, error in self.standard_errors.items()
            ]
            return Listing(["parameter", "estimate", "standard error"], rows)
        names = list(next(iter(self.groups.values())).standard_errors)
        rows = [
            [
                label,
                len(own._readings),
                own.shape_rate * own.scale,
                *(f"{getattr(own, name):.6g}" for name in names),
            ]
            for label, own in {**self.groups, "all together": self}.items()
        ]
        return Listing(["group", "lives", "mean rate", *names], rows)

    def _notes(self) -> list[str]:
        notes = [f"Maximum likelihood; its logarithm is {amount(self.log_likelihood)}."]
        if not self._readings:
            return [*notes, f"{ASSUMED_POWER.capitalize()}."]
        if self.variation_p_value is not None and not self.groups:
            found = p_value(self.variation_p_value)
            notes.append(f"The test of one rate for all units gives {found}.")
        if not self._folds and not self.groups:
            notes.append(f"It takes {LEAST_LIVES} lives or more to check a fit on held-out ones.")
        return notes


def p_value(value: float) -> str:
    return "p < 0.001" if value < 1e-3 else f"p = {value:.2g}"


def fitted(estimate: Estimate, group: int = 0, **more: Any) -> FittedProcess:
    errors = estimate.standard_errors(group)
    if math.isinf(errors["scale"]):
        warn(
            "the data cannot fix the scatter of the wear, so the fit lies at the edge of its "
            "range; add readings or units"
        )
    return FittedProcess(
        **estimate.process(group)._asdict(),
        standard_errors=errors,
        log_likelihood=estimate.log_likelihood,
        noise=estimate.noise,
        _span=estimate.family.span,
        **more,
    )
