"""The answers to which component to inspect, and which set."""

import math
from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.plan import Plan
from voiplan._base.text import Cell, Listing, amount, counted
from voiplan._base.units import money, titled
from voiplan._system.basis import Basis, Choice, Result, called, changed, spoken
from voiplan._system.importance import Importance

# A ranking of more rows than the first shows at most the second, and of these none that is worth
# less than this share of the best, unless it pays.
SHORT, MOST_SHOWN, NEGLIGIBLE = 20, 40, 1e-3


@dataclass(frozen=True)
class Ranking(Answer):
    """What a single inspection of each component is worth. Every dict is by name, best first.

    A choice is a tuple of components to repair, the name of an action, or None where the loss is a
    function.

    Attributes:
        voi: How much the inspection lowers the expected loss, before its cost.
        proven: The bounds of every VoI meet, to 1e-9 of the prior loss. They may not where a limit
            cut the search for the best repairs short, or under the heuristic. False too where
            means stand in for a model's uncertain parameters.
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
        labels: Those of the components that have one.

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
    labels: dict[str, str] = field(repr=False)
    _basis: Basis = field(repr=False, compare=False)
    # The bounds meet.
    _is_closed: bool = field(repr=False, compare=False)
    _results: dict[str, tuple[Result, Result]] = field(repr=False, compare=False)

    def _best(self) -> str | None:
        """The inspection that pays the most, if any does."""
        most = max(self.net.values(), default=0.0)
        return next((name for name, net in self.net.items() if net >= most * (1 - 1e-12) > 0), None)

    def _headline(self) -> str:
        without = (
            f"{spoken(self.prior_choice, self.labels)}, "
            f"at an expected loss of {money(self.prior_loss)}"
        )
        best = self._best()
        if best is None:
            return (
                f"No single inspection {'pays' if self.proven else 'was found to pay'}: {without}."
            )
        price = f", and {money(self.net[best])} after its cost" * (self.net[best] != self.voi[best])
        return (
            f"Inspect {called(best, self.labels)}, which is worth {money(self.voi[best])}{price}. "
            f"With no inspection, {without}."
        )

    def _shown(self) -> list[str]:
        """The components that are worth a row."""
        if len(self.voi) <= SHORT:
            return list(self.voi)
        least = max(NEGLIGIBLE * max(self.voi.values()), 1e-9 * abs(self.prior_loss))
        names = [name for name, voi in self.voi.items() if voi > least or voi > self.net[name] > 0]
        best = self._best()
        return [name for place, name in enumerate(names) if place < MOST_SHOWN or name == best]

    def _row(self, name: str, bounds: dict[str, Cell], is_csv: bool) -> dict[str, Cell]:
        row: dict[str, Cell] = {titled("VoI", "money"): self.voi[name], **bounds}
        if self.net != self.voi:
            row[titled("net", "money")] = self.net[name]
        birnbaum = self.importance.birnbaum[name]
        row["Birnbaum"] = "" if birnbaum is None else birnbaum
        choices = {"silence": self.after_silence[name], "alarm": self.after_alarm[name]}
        for (outcome, choice), risk in zip(choices.items(), self.intervals[name], strict=True):
            if is_csv:
                text = spoken(choice, {}, len(self.importance.birnbaum))
            else:
                others = {key: label for key, label in self.labels.items() if key != name}
                text = changed(choice, self.prior_choice, others)
            row[f"after {outcome}"] = risk if choice is None else text
        return row

    def _label(self, name: str) -> dict[str, Cell]:
        return {"label": self.labels.get(name, "")} if self.labels else {}

    def _telling_bounds(self, name: str) -> tuple[float | None, float | None]:
        """Each bound, unless it shows as the VoI itself or holds for any inspection."""
        (low, high), shown = self.bounds[name], amount(self.voi[name])
        if high - low <= 1e-9 * abs(self.prior_loss):
            return None, None
        return (
            low if low > 0 and amount(low) != shown else None,
            high if high < 0.9 * self.prior_loss and amount(high) != shown else None,
        )

    def _listing(self) -> Listing:
        bounds = {name: self._telling_bounds(name) for name in self._shown()}
        columns = {
            titled(header, "money"): end
            for end, header in enumerate(["at least", "at most"])
            if any(pair[end] is not None for pair in bounds.values())
        }
        rows = []
        for name, pair in bounds.items():
            ends: dict[str, Cell] = {header: pair[end] or "" for header, end in columns.items()}
            rows.append({"component": name, **self._label(name), **self._row(name, ends, False)})
        return Listing.of(rows)

    def _work_list(self) -> Listing:
        rows = []
        for name, (low, high) in self.bounds.items():
            ends: dict[str, Cell] = {} if self._is_closed else {"at least": low, "at most": high}
            rows.append({"component": name, **self._row(name, ends, True), **self._label(name)})
        return Listing.of(rows)

    def _rest(self) -> list[str]:
        """What is to be said of the components that have no row."""
        rest = self.voi.keys() - self._shown()
        most = max((self.bounds[name][1] for name in rest), default=0.0)
        worth = "nothing" if most <= 1e-9 * abs(self.prior_loss) else f"at most {money(most)} each"
        return [f"Not shown: {counted(len(rest), 'inspection')} worth {worth}."] * bool(rest)

    def _notes(self) -> list[str]:
        claim = self._basis.claim(
            "every value is exact" if self._basis.is_exact else "the best decisions were found"
        )
        if not self._is_closed:
            cause = (
                "only the inspected component's repair is reconsidered, so a VoI may be too low"
                if self.heuristic
                else "a limit cut the search for the best repairs short"
            )
            widths = [high - low for low, high in self.bounds.values()]
            wide = sum(width > 1e-9 * abs(self.prior_loss) for width in widths)
            claim = f"Not proven: {cause}." + (
                f" {wide:,} of the {len(widths):,} values may be off, "
                f"by at most {money(max(widths))}."
                if wide
                else ""
            )
        return [
            *self._rest(),
            f"The system has failed with probability {amount(self.failure_probability)}.",
            claim,
            *self.importance._missing("the system's importance() tries for longer"),
            *self._basis.notes,
        ]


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
class InspectionPlan(Plan):
    """A `Plan` whose items are the names of components, all inspected before anything is
    decided.

    Attributes:
        labels: Those of the components that have one.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> problem.plan(1).chosen
        ('a',)
    """

    labels: dict[str, str] = field(repr=False)
    _basis: Basis = field(repr=False, compare=False)
    _is_closed: bool = field(repr=False, compare=False)

    _noun = "inspection"

    def _describe(self, item: Any) -> dict[str, Cell]:
        has_labels = any(name in self.labels for name in self.chosen)
        return {"component": item, **({"label": self.labels.get(item, "")} if has_labels else {})}

    def _notes(self) -> list[str]:
        claim = [self._basis.claim("no better set exists")] if self._is_closed else super()._notes()
        return [*claim, *self._basis.notes]
