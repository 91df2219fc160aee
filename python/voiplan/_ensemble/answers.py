"""The plan of a test."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base.brief import Brief, Fact, price
from voiplan._base.plan import Plan
from voiplan._base.search import SetProblem
from voiplan._base.text import Cell, amount, counted, some
from voiplan._base.units import money
from voiplan._ensemble.wording import UNPRICED, risk

INCLUDED = (
    "The simulated truth is included among the instances, as in the paper. It recognises itself, "
    "so these values are too high for a structure that is not in the ensemble."
)


class Design(NamedTuple):
    """A design that the search has valued.

    Attributes:
        chosen: Its sensors and load cases.
        measurements: Its sensors times its load cases.
        cost: The price of its new items.
        voi: Its value on the search's samples.
    """

    chosen: tuple[str, ...]
    measurements: int
    cost: float
    voi: float


@dataclass(frozen=True)
class DesignPlan(Plan):
    """A `Plan` whose items are sensors and load cases. Its `voi` and `proven` hold on the
    samples that the search used.

    Attributes:
        verdict: "pays", "does not pay" or "unclear". It is unclear where `validated_net` is within
            two errors of zero, where chance could explain the VoI, or where more instances might
            turn a loss into a gain. For an empty plan it is that on the tests passed over.
        validated_net: The net value on fresh samples, free of the luck of having been chosen.
        standard_error: Its error, from the samples and from the ensemble being a sample too. With
            the truth included, from the samples alone.
        sensors: Those chosen.
        load_cases: Those chosen. Every sensor is read under each.
        frontier: Of the designs that the search passed through, those that no cheaper one beats.
        curve: The best of those designs for each number of measurements.
        over_instrumentation: The number of measurements past which the VoI was seen to fall, or
            None.
        starved: The share of the fresh samples that left too few instances: for a cautious life,
            or else an effective ten.
        rejected: The share that left none.
        more_instances: About how much more instances would add to this design's VoI. It errs high.
        truth: "held out" or "included".
        failure_priced: False if the details are repaired at their cautious lives.
        failure_probability: The chance that a detail fails before its repair, under this plan.
            None for a table of losses.
        best_action: For a table of losses, the best action with no test. Otherwise None.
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
    rejected: float = field(default=0.0, repr=False)
    more_instances: float = field(default=0.0, repr=False)
    truth: str = field(default="held out", repr=False)
    failure_priced: bool = field(default=True, repr=False)
    failure_probability: float | None = field(default=None, repr=False)
    best_action: str | None = field(default=None, repr=False)
    # The failure probability with no test.
    _prior_risk: float = field(default=0.0, repr=False)
    # Designs with more measurements were short of instances, and might otherwise be better.
    _is_held_back: bool = field(default=False, repr=False)

    def _headline(self) -> str:
        if not self.chosen:
            stays = f"the expected cost stays at {money(self.prior_loss)}."
            if self.verdict == "unclear":
                return f"It is unclear whether any test pays. None is planned, and {stays}"
            found = " was found within the time limit that" * self.timed_out
            return f"No test{found} pays: {stays}"
        if not self.sensors or not self.load_cases:
            return (
                f"With only {some(self.chosen)}, nothing is measured: "
                "a test needs a sensor and a load case."
            )
        return (
            f"{self._advice()} After its cost of {money(self.cost)} it is worth "
            f"{money(self.validated_net)}, with a standard error of {money(self.standard_error)}."
        )

    def _advice(self) -> str:
        openings = {"pays": "A test pays", "unclear": "It is unclear whether this test pays"}
        opening = openings.get(self.verdict, "This test does not pay")
        return f"{opening}: read {some(self.sensors, 12)} under {some(self.load_cases)}."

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
        if self._is_held_back:
            notes.append("Larger tests left too few instances; with more, one may be better.")
        elif self.chosen and self.over_instrumentation is not None:
            notes.append(
                f"Past {counted(self.over_instrumentation, 'measurement')}, "
                "more of them lowered the VoI."
            )
        if self.truth == "included":
            notes += [
                f"In {amount(100 * self.starved)}% of the simulated tests, "
                "too few instances were left to decide on."
            ] * bool(self.starved) + [INCLUDED]
        if self.best_action is not None:
            notes.append(f"With no test, the best action is {self.best_action}.")
        return notes + [UNPRICED] * (not self.failure_priced)

    def _brief(self) -> Brief:
        if self.failure_probability is None:
            left = Fact(
                money(self.prior_loss - self.validated_net - self.cost),
                f"The expected loss. With no test it is {money(self.prior_loss)}, and the best "
                f"action is {self.best_action}.",
            )
        else:
            left = risk(self.failure_probability, self._prior_risk, self.failure_priced)
        if not self.sensors or not self.load_cases:
            return Brief(self._headline(), price(self.cost, None), risk=left)
        saving = Fact(
            money(self.validated_net),
            "On average, after that cost, against deciding with no test; give or take "
            f"{money(2 * self.standard_error)}.",
        )
        return Brief(self._advice(), price(self.cost, "the test"), saving, left)
