"""A policy for a system's life, and the rules that it is compared with."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Fact, Work
from voiplan._base.text import Cell, Listing, amount, chance
from voiplan._base.units import money, titled
from voiplan._lifecycle import wording, work
from voiplan._lifecycle.state import LifecycleState, Search
from voiplan._lifecycle.wording import Routine, period, periods

LEFT_DOWN = (
    'The system is likely to end up down, since under charge = "failure" staying down costs '
    'nothing. If it would cost something, charge for "downtime".'
)


class Costs(NamedTuple):
    """The present values that make up an expected cost.

    Attributes:
        inspections: Their own costs.
        repairs: Their own costs.
        campaigns: The cost of each period in which there is any work.
        risk: The system's failure cost times the chance that it is charged.
    """

    inspections: float
    repairs: float
    campaigns: float
    risk: float


@dataclass(frozen=True)
class Outlook(Answer):
    """What a way to maintain a system will do and cost, from simulated lives.

    Attributes:
        expected_cost: The present value of all work and failures within the horizon.
        standard_error: Of that cost; 0 where it is exact.
        costs: Its parts. They sum to it, but each is less precise.
        lives: How many were simulated, none of which had a part in the choice of the policy.
        spending: For each period, the mean cost of its work, not discounted.
        failure_probability: For each period, the chance that the system is down in it.
        inspections: By component, the chance that it is inspected in each period.
        repairs: The same for a repair.
    """

    expected_cost: float
    standard_error: float
    costs: Costs = field(repr=False)
    lives: int = field(repr=False)
    spending: tuple[float, ...] = field(repr=False)
    failure_probability: tuple[float, ...] = field(repr=False)
    inspections: dict[str, tuple[float, ...]] = field(repr=False)
    repairs: dict[str, tuple[float, ...]] = field(repr=False)

    def _span(self) -> str:
        return periods(len(self.spending))

    def _headline(self) -> str:
        return f"The expected cost over {self._span()} is {money(self.expected_cost)}."

    def _listing(self) -> Listing:
        inspections, repairs = (
            [sum(chances) for chances in zip(*table.values(), strict=True)]
            for table in (self.inspections, self.repairs)
        )
        columns = zip(inspections, repairs, self.spending, self.failure_probability, strict=True)
        rows: list[list[Cell]] = [
            [time, round(looks, 2), round(mends, 2), spent, chance(down)]
            for time, (looks, mends, spent, down) in enumerate(columns)
        ]
        header = [f"{period()} from now", "inspections", "repairs", titled("spending", "money")]
        return Listing([*header, "system down"], rows)


@dataclass(frozen=True)
class PeriodicRule(Outlook):
    """The best rule found that visits each component at a fixed interval: an `Outlook`, and

    Attributes:
        routines: Each component's interval, and what makes it due for a repair.
    """

    routines: dict[str, Routine] = field(repr=False)

    def _listing(self) -> Listing:
        rows = [[name, wording.routine(own)] for name, own in self.routines.items()]
        return Listing(["component", "rule"], rows)


@dataclass(frozen=True)
class LifecyclePolicy(Outlook):
    """Says in each period what to inspect and repair, given all that has been seen.

    It is an `Outlook`, and prints the work and spending to expect.

    Attributes:
        lower_bound: No policy has a lower expected cost. It is proven, and not simulated.
        voi: What inspecting saves, after its own cost: `uninspected`'s cost minus this one's.
        actions: The first period's work: "inspect" or "repair" by name.
        periodic: The best periodic rule found, as what would be done otherwise.
        uninspected: The best policy found that never inspects. It does see failures that show.
        uninspected_bound: No policy that never inspects costs less.
        method: The search that found the policy: "joint", "prices" or "periodic".
        complete: False if the time limit cut the search short.
        cost_rate: The equal payment in each period that has the same present value.
    """

    lower_bound: float
    voi: float
    actions: dict[str, str] = field(repr=False)
    periodic: PeriodicRule = field(repr=False)
    uninspected: Outlook = field(repr=False)
    uninspected_bound: float = field(repr=False)
    method: str = field(repr=False)
    complete: bool = field(repr=False)
    cost_rate: float = field(repr=False)
    _search: Search = field(repr=False, compare=False)

    def start(self) -> LifecycleState:
        """Put the policy to use.

        Returns:
            The state in period 0, with its `actions`. Its `advance` gives the next.

        Example:
            >>> import voiplan as vp
            >>> valve = vp.MarkovComponent.from_weibull(2, 10, 1, 20, initial=[0, 1])
            >>> vp.LifecycleProblem("valve", {"valve": valve}, 100, 10).plan().start()
            LifecycleState(period=0, actions={'valve': 'repair'})
        """
        return LifecycleState(0, self._search, self._search.setting._handle.start())

    def _order(self) -> str:
        return f"This {period()}, {wording.work(self.actions) or 'no work is due'}."

    def _nearness(self) -> str:
        # The estimate's own error counts against the policy.
        most, bound = self.expected_cost + 2 * self.standard_error, self.lower_bound
        if most > 2 * bound:
            return "It is not known how near that is to the best possible."
        share = max(100 * (most / bound - 1), 0.1) if bound else 0.1
        return f"The cost is within {_rounded_up(share):g}% of the best possible."

    def _headline(self) -> str:
        return (
            f"{self._order()} The policy's expected cost over {self._span()} is "
            f"{money(self.expected_cost)}. {self._nearness()}"
        )

    def _saving(self) -> float:
        return max(self.periodic.expected_cost - self.expected_cost, 0.0)

    def _notes(self) -> list[str]:
        parts = [
            f"{name} {amount(cost)}"
            for name, cost in self.costs._asdict().items()
            if cost or name != "campaigns"
        ]
        error = self.standard_error
        source = (
            f"Approximate: the sum has a standard error of {amount(float(f'{error:.2g}'))}, "
            f"from {self.lives:,} simulated lives, and its parts are rougher."
            if error > 1e-9 * self.expected_cost
            else "Simulation leaves the sum no error."
        )
        setting = self._search.setting
        basis = setting.system._basis
        is_left_down = setting.terms.charges_once and self.failure_probability[-1] > 0.5
        return [
            f"The cost is a present value: {', '.join(parts)}. {source}",
            basis.claim(f"no policy costs less than {money(self.lower_bound)}"),
            f"The best periodic rule found costs {money(self.periodic.expected_cost)}.",
            f"The best policy found that never inspects costs "
            f"{money(self.uninspected.expected_cost)}, so the VoI, after the inspections' cost, "
            f"is {money(self.voi)}.",
            *basis.notes,
            *[LEFT_DOWN] * is_left_down,
        ]

    def _brief(self) -> Brief:
        now, work_ahead = self.spending[0], self.expected_cost - self.costs.risk
        again = f"Run the study again each {period()}, with what was done and found."
        return Brief(
            f"{self._order()} {again}",
            Fact(
                f"{money(now) if now else 'Nothing'} this {period()}",
                f"Over {self._span()}, expect {money(work_ahead)} of work and "
                f"{money(self.costs.risk)} of failures, in present value.",
            ),
            Fact(
                money(self._saving()),
                f"Against the best periodic rule found, over {self._span()}. Against never "
                f"inspecting it saves {money(self.voi)}. {self._nearness()}",
            ),
            self._risk(),
        )

    def _risk(self) -> Fact:
        now, *later = self.failure_probability
        if not later:
            return Fact(chance(now), f"The chance that the system is down this {period()}.")
        return Fact(
            chance(later[0]),
            f"The chance that the system is down next {period()}. It is {chance(now)} now, and "
            f"at most {chance(max(later))} in any {period()} ahead.",
        )

    def _work_list(self) -> Listing:
        return work.items(self.start())

    def _work(self) -> Work:
        return work.for_crew(self.start())


def _rounded_up(percent: float) -> float:
    return math.ceil(percent) if percent >= 10 else math.ceil(10 * percent - 1e-9) / 10
