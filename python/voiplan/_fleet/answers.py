"""The answer for a fleet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base.answer import MOST_CAVEATS, Answer
from voiplan._base.text import Cell, Listing, amount, counted, some
from voiplan._base.units import Units, measured, money, titled, using


class Asset(NamedTuple):
    """What to measure on one asset.

    Attributes:
        study: The path of its study file.
        title: The study's, if it has one.
        question: As the study names it, such as "where".
        chosen: The items, as in the study's own plan.
        voi: Their value, before their cost.
        cost: Their price.
        saved: The file with its whole result, within the fleet's folder.
    """

    study: str
    title: str | None
    question: str
    chosen: tuple[Any, ...]
    voi: float
    cost: float
    saved: str


class Maintained(NamedTuple):
    """A maintenance study, which has no one-off cost.

    Attributes:
        study: The path of its study file.
        title: The study's, if it has one.
        cost_rate: What its policy costs per unit of time.
        action: What to do first.
        time: When to do it; infinite for a unit that runs to failure.
        saved: The file with its whole result, within the fleet's folder.
    """

    study: str
    title: str | None
    cost_rate: float
    action: str
    time: float
    saved: str


class Failure(NamedTuple):
    """A study that could not be solved.

    Attributes:
        study: The path of its study file.
        error: What went wrong.
        is_bad_input: It was an `InputError` or a `LimitError`, which names the remedy.
    """

    study: str
    error: str
    is_bad_input: bool


@dataclass(frozen=True)
class FleetPlan(Answer):
    """The work across many assets.

    Attributes:
        voi: The total of the assets.
        cost: Their total price.
        budget: What there was to split, or None if each study kept its own rule.
        proven: No study failed, and no better sets exist within the budget or, without one, under
            each study's own rule. It says nothing of the policies.
        marginal_voi: What one more unit of budget would buy, on average over the next purchase.
        assets: Those with the most VoI for their cost come first.
        maintenance: The policies, beside the split.
        failures: The studies that could not be solved, and which the totals leave out.
    """

    voi: float
    cost: float
    budget: float | None
    proven: bool
    marginal_voi: float | None
    assets: tuple[Asset, ...] = field(repr=False)
    maintenance: tuple[Maintained, ...] = field(repr=False)
    failures: tuple[Failure, ...]
    # How many results were found in this run, and not taken from an earlier one.
    _solved: int = field(repr=False, compare=False)
    # By question, what is done with the chosen items; and what the questions have to add.
    _verbs: dict[str, str] = field(repr=False, compare=False)
    _question_notes: tuple[str, ...] = field(repr=False, compare=False)
    # By study, for its row of the work list.
    _study_warnings: dict[str, list[str]] = field(repr=False, compare=False)
    _study_units: dict[str, Units] = field(repr=False, compare=False)
    _units: Units = field(repr=False, compare=False)
    # What the studies read from their tables.
    _read: tuple[str, ...] = field(repr=False, compare=False)

    def _money(self, value: float) -> str:
        with using(self._units):
            return money(value)

    def _headline(self) -> str:
        share = "" if self.budget is None else f" of {self._money(self.budget)}"
        visited = sum(bool(asset.chosen) for asset in self.assets)
        headline = (
            f"Spend {self._money(self.cost)}{share} on {visited:,} "
            f"of {counted(len(self.assets), 'asset')}, "
            f"for a VoI of {self._money(self.voi)}."
        )
        if self.marginal_voi is not None:
            headline += (
                " One more unit of budget would buy "
                f"{f'about {amount(self.marginal_voi)}' if self.marginal_voi else 'nothing'}."
            )
        if self.failures:
            headline += f" That leaves out {len(self.failures):,} that failed."
        return headline

    def _listing(self) -> Listing:
        return self._rows(is_whole=False)

    def _work_list(self) -> Listing:
        listing = self._rows(is_whole=True)
        if not any(self._study_warnings.values()):
            return listing
        rows = [
            [*row, " | ".join(self._study_warnings.get(str(row[1]), ()))] for row in listing.rows
        ]
        return Listing([*listing.header, "warnings"], rows)

    def _rows(self, *, is_whole: bool) -> Listing:
        rows: list[list[Cell]] = []
        for rank, asset in enumerate(self.assets, 1):
            items = (
                f"{item[0]} ({item[1]})" if isinstance(item, tuple) and len(item) == 2 else item
                for item in asset.chosen
            )
            work = (
                f"{self._verbs[asset.question]} {some(items, len(asset.chosen) if is_whole else 6)}"
            )
            rows.append(
                [rank, asset.study, asset.voi, asset.cost, work if asset.chosen else "nothing"]
            )
        for each in self.maintenance:
            with using(self._study_units[each.study]):
                rows.append(["", each.study, "", "", _upkeep(each)])
        for failure in self.failures:
            why = f": {failure.error}" * is_whole
            rows.append(["", failure.study, "", "", f"not planned, as the study failed{why}"])
        with using(self._units):
            header = ["rank", "study", titled("VoI", "money"), titled("cost", "money"), "work"]
        return Listing(header, rows)

    def _notes(self) -> list[str]:
        if not self.assets:
            notes = []
        elif not self.proven:
            notes = ["The best choice among the sets found; a better one may exist."]
        elif self.budget is None:
            notes = ["Proven: each asset has the best set under its study's own rule."]
        else:
            notes = ["Proven: no better split of the budget exists."]
        notes += self._question_notes
        if self.failures:
            notes.append(
                f"Left out, as they failed: {some(failure.study for failure in self.failures)}."
            )
        return notes


def _upkeep(policy: Maintained) -> str:
    first = (
        "run to failure"
        if policy.time == float("inf")
        else f"{policy.action} at age {measured(policy.time, 'time')}"
        if policy.time
        else f"{policy.action} now"
    )
    return f"{first}; the policy costs {measured(policy.cost_rate, 'money per time')}"


def run_notes(plan: FleetPlan, out: object) -> list[str]:
    """What the studies read, and how many were solved in the run that made the plan."""
    read, solved = plan._read, plan._solved  # noqa: SLF001
    more = f'{counted(len(read) - MOST_CAVEATS, "more note")} are under "read" in the results'
    return [
        *read[:MOST_CAVEATS],
        *[more] * (len(read) > MOST_CAVEATS),
        f"{solved:,} solved in this run; all results are saved in {out}",
    ]
