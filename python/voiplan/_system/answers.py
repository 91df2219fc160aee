"""The answers to which component to inspect."""

import math
from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.plan import Plan
from voiplan._base.text import Cell, Listing, amount, counted, some

# The components to repair; or the name of an action; or None, where the loss is a function.
Choice = tuple[str, ...] | str | None


def spoken(choice: Choice, most: int = 4) -> str:
    if isinstance(choice, tuple):
        return f"repair {some(choice, most) or 'nothing'}"
    return choice or "act on the failure probability"


@dataclass(frozen=True)
class Importance(Answer):
    """Importance measures by component. P is the system's failure probability, and P1 and P0 are
    that given that the component has failed or works. A ratio may be infinite; 0/0 is its neutral
    value.

    Attributes:
        birnbaum: P1 - P0.
        criticality: That times the component's failure probability, over P.
        raw: Risk achievement worth, P1 / P.
        rrw: Risk reduction worth, P / P0.
        fussell_vesely: The share of P that repairing the component removes.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> round(system.importance().rrw["b"], 6)
        2.8
    """

    birnbaum: dict[str, float]
    criticality: dict[str, float]
    raw: dict[str, float]
    rrw: dict[str, float]
    fussell_vesely: dict[str, float]

    _is_bare = True

    def _headline(self) -> str:
        return (
            f"The importance of {counted(len(self.birnbaum), 'component')}, by Birnbaum's measure."
        )

    def _listing(self) -> Listing:
        measures = self.birnbaum, self.criticality, self.raw, self.rrw, self.fussell_vesely
        names = sorted(self.birnbaum, key=lambda name: -self.birnbaum[name])
        rows: list[list[Cell]] = [
            [name, *(measure[name] for measure in measures)] for name in names
        ]
        return Listing(
            ["component", "Birnbaum", "criticality", "RAW", "RRW", "Fussell-Vesely"], rows
        )


@dataclass(frozen=True)
class Ranking(Answer):
    """What a single inspection of each component is worth. Every dict is by name, best first.

    A choice is a tuple of components to repair, the name of an action, or None where the loss is a
    function.

    Attributes:
        voi: How much the inspection lowers the expected loss, before its cost.
        proven: The bounds of every VoI meet, to 1e-9 of the prior loss. They may not where a limit
            cut the search for the best repairs short, or under the heuristic.
        net: The VoI minus the inspection's cost.
        bounds: The least and the most that the VoI can be.
        prior_loss: The expected loss with no inspection.
        prior_choice: The best choice with no inspection.
        after_silence: The best choice if the inspection finds nothing.
        after_alarm: The best choice after an alarm.
        alarm_probability: The chance of an alarm.
        failure_probability: Of the system, before anything is done.
        intervals: That probability after a silence, and after an alarm.
        undominated: The components whose interval lies within no wider one. Under any global
            decision, one of them is the best.
        regret: Under a global decision, the value of knowing whether the system has failed. What
            an inspection leaves of it is this minus its VoI.
        importance: The usual measures, for comparison.
        heuristic: Only the inspected component's repair was reconsidered, so each VoI may be too
            low.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> list(problem.rank().voi)
        ['a', 'b']
    """

    voi: dict[str, float]
    proven: bool
    net: dict[str, float] = field(repr=False)
    bounds: dict[str, tuple[float, float]] = field(repr=False)
    prior_loss: float = field(repr=False)
    prior_choice: Choice = field(repr=False)
    after_silence: dict[str, Choice] = field(repr=False)
    after_alarm: dict[str, Choice] = field(repr=False)
    alarm_probability: dict[str, float] = field(repr=False)
    failure_probability: float = field(repr=False)
    intervals: dict[str, tuple[float, float]] = field(repr=False)
    undominated: tuple[str, ...] = field(repr=False)
    regret: float | None = field(repr=False)
    importance: Importance = field(repr=False)
    heuristic: bool = field(repr=False)

    def _best(self) -> str | None:
        """The inspection that pays the most, if any does."""
        most = max(self.net.values(), default=0.0)
        return next((name for name, net in self.net.items() if net >= most * (1 - 1e-12) > 0), None)

    def _headline(self) -> str:
        without = f"{spoken(self.prior_choice)}, at an expected loss of {amount(self.prior_loss)}"
        best = self._best()
        if best is None:
            return (
                f"No single inspection {'pays' if self.proven else 'was found to pay'}: {without}."
            )
        price = (
            f", and {amount(self.net[best])} after its cost"
            if self.net[best] != self.voi[best]
            else ""
        )
        return (
            f"Inspect {best}, which is worth {amount(self.voi[best])}{price}. "
            f"With no inspection, {without}."
        )

    def _listing(self) -> Listing:
        return self._rows(4)

    def _work_list(self) -> Listing:
        return self._rows(len(self.importance.birnbaum))

    def _rows(self, most_repairs: int) -> Listing:
        has_prices = self.net != self.voi
        rows = []
        for name, voi in self.voi.items():
            row: dict[str, Cell] = {"component": name, "VoI": voi}
            if not self.proven:
                row["at least"], row["at most"] = self.bounds[name]
            if has_prices:
                row["net"] = self.net[name]
            row["Birnbaum"] = self.importance.birnbaum[name]
            for outcome, choices, risk in zip(
                ("silence", "alarm"),
                (self.after_silence, self.after_alarm),
                self.intervals[name],
                strict=True,
            ):
                row[f"after {outcome}"] = (
                    risk if self.prior_choice is None else spoken(choices[name], most_repairs)
                )
            rows.append(row)
        return Listing.of(rows)

    def _notes(self) -> list[str]:
        notes = [f"The system has failed with probability {amount(self.failure_probability)}."]
        if self.proven:
            return [*notes, "Proven: every value is exact."]
        cause = (
            "only the inspected component's repair is reconsidered, so a VoI may be too low"
            if self.heuristic
            else "a limit cut the search for the best repairs short"
        )
        return [*notes, f"Not proven: {cause}. Each VoI lies within its bounds."]


def undominated(intervals: dict[str, tuple[float, float]]) -> tuple[str, ...]:
    ends = {
        name: tuple(float(f"{end:.12g}") for end in sorted(interval))
        for name, interval in intervals.items()
    }
    outer, reach = set(), -math.inf
    for low, high in sorted(set(ends.values()), key=lambda pair: (pair[0], -pair[1])):
        if high > reach:
            outer.add((low, high))
            reach = high
    return tuple(name for name in intervals if ends[name] in outer)


@dataclass(frozen=True)
class NextStep(Answer):
    """What to do after the inspections so far.

    Attributes:
        kind: "inspect" or "stop".
        component: The one to inspect next, or None.
        net: What going on is worth, after the inspections' costs; zero for "stop".
        choice: What to do if no more is inspected, as in `Ranking`.
        expected_loss: That of the choice.
        failure_probability: Of the system, given the outcomes so far.
        lookahead: How many further inspections were weighed: 2 where no single one pays and the
            system is small, else 1.
        proven: The best repairs were proven in every case that was weighed.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> step = problem.next_step({"a": "silence", "b": "alarm"})
        >>> step.kind, step.choice
        ('stop', ('b',))
    """

    kind: str
    component: str | None
    net: float
    choice: Choice
    expected_loss: float
    failure_probability: float
    lookahead: int
    proven: bool

    def _headline(self) -> str:
        stop = f"{spoken(self.choice, 50)}, at an expected loss of {amount(self.expected_loss)}"
        if self.component is None:
            return f"Stop inspecting, and {stop}."
        pair = " and that of a second inspection that may follow" * (self.lookahead == 2)
        return (
            f"Inspect {self.component} next, "
            f"which is worth {amount(self.net)} after its cost{pair}. "
            f"If you stop, {stop}."
        )

    def _notes(self) -> list[str]:
        unproven = " A limit cut the search for the best repairs short." * (not self.proven)
        return [f"This looks {counted(self.lookahead, 'inspection')} ahead.{unproven}"]


@dataclass(frozen=True)
class InspectionPlan(Plan):
    """A `Plan` whose items are the names of components, all inspected before anything is
    decided.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> problem.plan(1).chosen
        ('a',)
    """

    _noun = "inspection"

    def _describe(self, item: Any) -> dict[str, Cell]:
        return {"component": item}
