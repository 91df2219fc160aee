"""An answer for those who sign it and those who carry it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from voiplan._base.text import Listing
from voiplan._base.units import Quantity, money


class Fact(NamedTuple):
    """A figure with its unit, such as "26,413 EUR", and a sentence on what it is."""

    figure: str
    meaning: str


def price(cost: float, bought: str | None) -> Fact:
    """The cost of what is `bought`, such as "the 5 sensors". A price of zero was not given."""
    if bought is None:
        return Fact("Nothing", "No measurement is bought.")
    if not cost:
        return Fact("Not priced", f"The study gives no price for {bought}, so none is counted.")
    return Fact(money(cost), f"The price of {bought}.")


def saving(voi: float, cost: float, against: str) -> Fact:
    """What measuring saves `against` the best that can be done without it. It may be a loss."""
    if voi < cost:
        return Fact(
            "Nothing",
            f"Against {against}, it saves {money(voi)} on average: "
            f"{money(cost - voi)} less than it costs.",
        )
    paid = ", after paying for the measurements" * bool(cost)
    return Fact(money(voi - cost), f"On average{paid}, against {against}.")


class Brief(NamedTuple):
    """A report's first screen, in plain words. The answer's checks and warnings are added to it.

    Attributes:
        action: What to do, as an order: "Measure the wall at the 5 places of the work list."
        cost: What that costs.
        saving: What it saves, and against what.
        risk: What remains if the advice is followed: a chance of failure, where there is one.
    """

    action: str
    cost: Fact | None = None
    saving: Fact | None = None
    risk: Fact | None = None


@dataclass(frozen=True)
class Work:
    """What a crew is to do.

    Attributes:
        listing: A row for each item of work and no other, with its own cost and what to do on each
            outcome. The first sheet of a workbook, so its headers are those that a study reads.
        blanks: The headers of empty columns to add, for the readings.
        choices: The words that may be entered there, if they are not numbers.
        instructions: What holds for every row.
        read_back: How the next study takes the filled-in sheet, with {file} for its name.
        sheet: The workbook's rows, if they are not those of `listing`. Where they are more, as when
            an item takes many readings, the report leaves the blanks to the workbook.
    """

    listing: Listing
    blanks: Sequence[str] = ()
    choices: Sequence[str] = ()
    instructions: Sequence[str] = ()
    read_back: str = ""
    sheet: Listing | None = None

    def on_page(self) -> "Work":
        is_finer = self.sheet is not None and len(self.sheet.rows) > len(self.listing.rows)
        return replace(self, blanks=() if is_finer else self.blanks)

    def in_workbook(self) -> "Work":
        return replace(self, listing=self.sheet or self.listing)

    def with_blanks(self) -> Listing:
        rows = [[*row, *[""] * len(self.blanks)] for row in self.listing.rows]
        return Listing([*self.listing.header, *self.blanks], rows)


class Input(NamedTuple):
    """A study's key as a report shows it.

    Attributes:
        meaning: In words; by default the key's own.
        quantity: Of its numbers. Text in place of money or a level names a column.
        shows_default: It is an assumption worth stating even if the study leaves it out.
    """

    meaning: str = ""
    quantity: Quantity | None = None
    shows_default: bool = False


# By dotted keys, in which * stands for anything. A question's own come first.
INPUTS: Mapping[str, Input] = {
    "*.failure_cost": Input("Cost of a failure", "money"),
    "*.repair_cost": Input("Cost of a repair", "money"),
    "*.replacement_cost": Input("Cost of a planned replacement", "money"),
    "*.inspection_cost": Input("Cost of an inspection", "money", shows_default=True),
    "*cost": Input(quantity="money"),
    "*.discount_rate": Input(shows_default=True),
    "plan.count": Input("Number to choose"),
    "plan.budget": Input("Budget", "money"),
    "plan.target": Input("VoI to reach", "money"),
    "plan.min_gain": Input("Least VoI that an item must add", "money"),
    "plan.given": Input("Already decided"),
    "*.time_limit": Input("Time limit of the search, in seconds"),
}

# What every question may use. A report explains a term once, and only if it stands on the page.
TERMS: Mapping[str, str] = {
    "expected loss": (
        "The cost of repairs, plus the cost of each failure times its chance: what the decisions "
        "cost on average."
    ),
    "VoI": (
        "Value of information: how far measuring first lowers the expected loss, before the price "
        "of measuring. It is an average over all that the measurements may find."
    ),
    "net value": "The VoI minus the price of measuring. Above zero, the measurements pay.",
    "proven": (
        "Shown by calculation to hold in the model as it is stated. That does not show that the "
        "model fits the asset; only a check against data does."
    ),
    "sd": (
        "Standard deviation: the size of an uncertainty. About 95% of values lie within two of "
        "them of the mean."
    ),
    "standard error": "The sd of a figure that was found by simulation.",
}
