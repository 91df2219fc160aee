"""The answer for a fleet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._answer import Answer
from voiplan._text import Cell, Listing, amount, counted, some

VERBS = {"where": "measure cells", "which": "inspect", "whether": "test with"}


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

    def _headline(self) -> str:
        share = "" if self.budget is None else f" of {amount(self.budget)}"
        measured = sum(bool(asset.chosen) for asset in self.assets)
        headline = (
            f"Spend {amount(self.cost)}{share} on {measured:,} of {counted(len(self.assets), 'asset')}, "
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
        return self._rows(10**9)

    def _rows(self, most_items: int) -> Listing:
        rows: list[list[Cell]] = []
        for rank, asset in enumerate(self.assets, 1):
            items = (
                f"{item[0]} ({item[1]})" if isinstance(item, tuple) else item
                for item in asset.chosen
            )
            work = f"{VERBS[asset.question]} {some(items, most_items)}"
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
        if any(asset.question == "whether" for asset in self.assets):
            notes.append("Approximate: the values of load tests are from simulated tests.")
        if self.failures:
            notes.append(
                f"Left out, as they failed: {some(failure.study for failure in self.failures)}."
            )
        return notes
