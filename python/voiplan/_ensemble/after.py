"""What follows from the readings of a test."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Fact, Work
from voiplan._base.checks import Floats
from voiplan._base.text import Cell, Listing, counted
from voiplan._base.units import money, titled
from voiplan._ensemble.falsification import Falsification
from voiplan._ensemble.wording import UNPRICED, risk, years, years_title


@dataclass(frozen=True)
class Prognosis(Answer):
    """When each detail is due for repair, before and after a test. If too few instances survive,
    nothing changes.

    Attributes:
        falsification: The instances that survive.
        details: Their names.
        life_before: Each detail's cautious life over all instances; or, where failure is priced,
            the years until its best repair date.
        life_after: The same over the survivors.
        cost_before: The present cost of repairing each detail then, with the expected cost of
            failures where they are priced.
        cost_after: The same after the test, without its price.
        updated: Enough instances survive for the lives to be their own.
        failure_priced: There is a failure cost.
        failure_probability: The chance that a detail fails before `life_after`, among the instances
            that it is from.
    """

    falsification: Falsification
    details: tuple[str, ...] = field(repr=False)
    life_before: Floats = field(repr=False, compare=False)
    life_after: Floats = field(repr=False, compare=False)
    cost_before: float
    cost_after: float
    updated: bool = field(default=True, repr=False)
    failure_priced: bool = field(default=False, repr=False)
    failure_probability: float = field(default=0.0, repr=False)
    # The failure probability with no test.
    _prior_risk: float = field(default=0.0, repr=False)

    def _headline(self) -> str:
        found = self.falsification._headline()
        if self.falsification.rejected:
            return f"{found} Until then, the lives from before the test stand."
        if not self.updated:
            return f"{found} That is too few to rely on, so the lives from before the test stand."
        what = "repairs and failures" if self.failure_priced else "the repairs"
        return (
            f"{found} The present cost of {what} goes from "
            f"{money(self.cost_before)} to {money(self.cost_after)}."
        )

    def _listing(self) -> Listing:
        rows = zip(self.details, self.life_before.tolist(), self.life_after.tolist(), strict=True)
        noun = "repair due" if self.failure_priced else "life"
        return Listing(
            ["detail", titled(f"{noun} before", "time"), titled(f"{noun} after", "time")],
            sorted(rows, key=lambda row: row[2]),
        )

    def _notes(self) -> list[str]:
        return self.falsification._notes() + [UNPRICED] * (not self.failure_priced)

    def _brief(self) -> Brief:
        first = int(self.life_after.argmin())
        due = f"the first, {self.details[first]}, within {years(self.life_after[first])}"
        order = f"Repair each detail by its date in the work list: {due}."
        if not math.isfinite(self.life_after[first]):
            order = "No repair is due."
        left = risk(self.failure_probability, self._prior_risk, self.failure_priced)
        if not self.updated:
            return Brief(f"{self._headline()} {order}", risk=left)
        return Brief(
            f"{order} {self.falsification._headline()}",
            Fact(
                money(self.cost_after),
                f"The present cost of the repairs{' and failures' * self.failure_priced}.",
            ),
            Fact(
                money(self.cost_before - self.cost_after),
                f"Against the {money(self.cost_before)} that was expected before the test.",
            ),
            left,
        )

    def _work(self) -> Work:
        dates = sorted(zip(self.life_after.tolist(), self.details, strict=True))
        rows: list[list[Cell]] = [[name, date] for date, name in dates if math.isfinite(date)]
        return Work(Listing(["detail", years_title("repair within")], rows))


class ActionLoss(NamedTuple):
    """The expected loss of an action.

    Attributes:
        action: Its name.
        before: With no test.
        after: Given the readings.
    """

    action: str
    before: float
    after: float


@dataclass(frozen=True)
class ActionChoice(Answer):
    """The best action once a test has been read.

    Attributes:
        best_action: The one of least expected loss, with the instances weighted by Bayes' rule.
        prior_action: The best one before the test.
        actions: Each with its expected loss, the best first.
        effective_instances: How many instances carry the weight: ``sum(w) ** 2 / sum(w ** 2)``. It
            is 0 if none explains the readings, and the losses are then those from before.
    """

    best_action: str
    prior_action: str
    actions: tuple[ActionLoss, ...] = field(repr=False)
    effective_instances: float = field(repr=False)

    def _headline(self) -> str:
        if not self.effective_instances:
            return (
                f"No instance explains the readings, so the best action stays {self.best_action}."
            )
        change = (
            "as" if self.best_action == self.prior_action else f"and not {self.prior_action} as"
        )
        return (
            f"After the test the best action is {self.best_action}, {change} before it. Its "
            f"expected loss is {money(self.actions[0].after)}."
        )

    def _listing(self) -> Listing:
        losses = [titled(f"expected loss {when}", "money") for when in ("before", "after")]
        return Listing(["action", *losses], self.actions)

    def _notes(self) -> list[str]:
        count = round(self.effective_instances)
        return [f"Approximate: the weight lies on about {counted(count, 'instance')}."] * bool(
            count
        )

    def _work(self) -> Work:
        return Work(Listing(["action"], [[self.best_action]]))
