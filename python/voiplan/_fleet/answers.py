"""The answer for a fleet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.text import Cell, Listing, amount, counted, some


class Asset(NamedTuple):
    """What to measure on one asset. `saved` is the file with its whole result."""

    study: str
    title: str | None
    question: str
    chosen: tuple[Any, ...]
    voi: float
    cost: float
    saved: str


class Maintained(NamedTuple):
    """A maintenance study, which has no one-off cost."""

    study: str
    title: str | None
    cost_rate: float
    action: str
    time: float
    saved: str


class Failure(NamedTuple):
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
        proven: No better split, or set within a study, exists.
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

    def _headline(self) -> str:
        share = "" if self.budget is None else f" of {amount(self.budget)}"
        measured = sum(bool(asset.chosen) for asset in self.assets)
        headline = (
            f"Spend {amount(self.cost)}{share} on {measured:,} "
            f"of {counted(len(self.assets), 'asset')}, "
            f"for a VoI of {amount(self.voi)}."
        )
        if self.marginal_voi is not None:
            headline += (
                " One more unit of budget would buy "
                f"{f'about {amount(self.marginal_voi)}' if self.marginal_voi else 'nothing'}."
            )
        return headline

    def _listing(self) -> Listing:
        return self._rows(6)

    def _work_list(self) -> Listing:
        listing = self._rows(10**9)
        if not any(self._study_warnings.values()):
            return listing
        rows = [[*row, " | ".join(self._study_warnings[str(row[1])])] for row in listing.rows]
        return Listing([*listing.header, "warnings"], rows)

    def _rows(self, most_items: int) -> Listing:
        rows: list[list[Cell]] = []
        for rank, asset in enumerate(self.assets, 1):
            items = (
                f"{item[0]} ({item[1]})" if isinstance(item, tuple) else item
                for item in asset.chosen
            )
            work = f"{self._verbs[asset.question]} {some(items, most_items)}"
            rows.append(
                [rank, asset.study, asset.voi, asset.cost, work if asset.chosen else "nothing"]
            )
        for each in self.maintenance:
            first = (
                "run to failure"
                if each.time == float("inf")
                else f"{each.action} at age {amount(each.time)}"
            )
            rows.append(
                [
                    "",
                    each.study,
                    "",
                    "",
                    f"{first}; the policy costs {amount(each.cost_rate)} per unit of time",
                ]
            )
        return Listing(["rank", "study", "VoI", "cost", "work"], rows)

    def _notes(self) -> list[str]:
        notes = [
            "Proven: no better choice exists."
            if self.proven
            else "The best choice among the sets found; a better one may exist."
        ]
        notes += self._question_notes
        if self.failures:
            notes.append(
                f"Left out, as they failed: {some(failure.study for failure in self.failures)}."
            )
        return notes


def newly_solved(plan: FleetPlan) -> int:
    """How many results were found in the run that made the plan."""
    return plan._solved  # noqa: SLF001
