"""A chosen set of measurements, with its value and cost."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Fact, Work, price, saving
from voiplan._base.pictures import pictures
from voiplan._base.style import BLUE, ORANGE, amount_tick, finish
from voiplan._base.text import Cell, Listing, counted
from voiplan._base.units import money, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Step(NamedTuple):
    """The totals after one more item of a plan.

    Attributes:
        voi: The value of the items so far, before their cost.
        cost: The price of the new ones among them.
    """

    voi: float
    cost: float


class Priced(Protocol):
    @property
    def cost(self) -> float: ...
    @property
    def voi(self) -> float: ...
    @property
    def chosen(self) -> Sized: ...


T = TypeVar("T", bound=Priced)


def unbeaten(sets: Iterable[T]) -> list[T]:
    """The sets that no cheaper one matches, by rising cost."""
    kept: list[T] = []
    for each in sorted(sets, key=lambda each: (each.cost, -each.voi, len(each.chosen))):
        if not kept or each.voi > kept[-1].voi + 1e-12 * abs(kept[-1].voi):
            kept.append(each)
    return kept


@dataclass(frozen=True)
class Plan(Answer):
    """The measurements to take.

    Attributes:
        chosen: The given items, then the new ones with the most useful first.
        voi: How much they lower the expected loss, before their cost.
        cost: The price of the new items.
        net: ``voi - cost``.
        proven: True only where no better set exists.
        steps: The VoI and cost after each item of ``chosen``.
        given: The items that were already decided.
        prior_loss: The expected loss with no new measurement.
        timed_out: The time limit ended the search, and this is the best found by then.
    """

    chosen: tuple[Any, ...]
    voi: float
    cost: float
    net: float
    proven: bool
    steps: tuple[Step, ...] = field(repr=False)
    given: tuple[Any, ...] = field(repr=False)
    prior_loss: float = field(repr=False)
    timed_out: bool = field(repr=False)

    @property
    def _noun(self) -> str:
        return "measurement"

    def _headline(self) -> str:
        new = len(self.chosen) - len(self.given)
        advice = f"Plan {counted(new, self._noun)}" if new else f"Plan no new {self._noun}"
        if self.given:
            advice += f" beside the {len(self.given):,} given"
        if not self.chosen:
            return f"{advice}: the expected loss stays at {money(self.prior_loss)}."
        after = max(self.prior_loss - self.voi, 0.0)
        priced = (
            f", and {money(self.net)} after the cost of {money(self.cost)}" if self.cost else ""
        )
        return (
            f"{advice}, worth {money(self.voi)}{priced}. "
            f"The expected loss falls from {money(self.prior_loss)} to {money(after)}."
        )

    def _describe(self, item: Any) -> dict[str, Cell]:
        return {"item": str(item)}

    def _listing(self) -> Listing:
        rows: list[dict[str, Cell]] = []
        for place, (item, step) in enumerate(zip(self.chosen, self.steps, strict=True)):
            order: Cell = "given" if place < len(self.given) else place + 1 - len(self.given)
            gain = step.voi - (self.steps[place - 1].voi if place else 0.0)
            rows.append(
                {
                    "order": order,
                    **self._describe(item),
                    titled("gain", "money"): gain,
                    titled("VoI", "money"): step.voi,
                    titled("cost", "money"): step.cost,
                }
            )
        return Listing.of(rows) if rows else Listing(["order", "item", "gain", "VoI", "cost"], [])

    def _brief(self) -> Brief:
        new = len(self.chosen) - len(self.given)
        items = counted(new, self._noun)
        after = max(self.prior_loss - self.voi, 0.0)
        return Brief(
            f"Plan the {items} of the work list." if new else f"Plan no new {self._noun}.",
            price(self.cost, f"the {items}" if new else None),
            saving(self.voi, self.cost, "deciding with no new measurement"),
            Fact(
                money(after),
                f"The expected loss from repairs and failures; it is {money(self.prior_loss)} "
                "with no new measurement.",
            ),
        )

    def _work_rows(self) -> list[dict[str, Cell]]:
        """A row for each new item, with what it adds to the cost."""
        costs = [0.0, *(step.cost for step in self.steps)]
        return [
            {
                "order": place + 1 - len(self.given),
                **self._describe(item),
                titled("cost", "money"): float(f"{costs[place + 1] - costs[place]:.12g}"),
            }
            for place, item in enumerate(self.chosen)
            if place >= len(self.given)
        ]

    def _work(self) -> Work:
        return Work(Listing.of(self._work_rows()))

    def _notes(self) -> list[str]:
        if self.proven:
            return ["Proven: no better set exists."]
        return [
            f"The best set found{' within the time limit' * self.timed_out}; "
            "a better one may exist."
        ]


def value_picture(plan: Plan, ax: "Axes") -> None:
    """The picture that every plan has."""
    counts, marker = range(len(plan.steps) + 1), "o" if len(plan.steps) < 40 else ""
    ax.plot(counts, [0, *(step.voi for step in plan.steps)], color=BLUE, marker=marker, label="VoI")
    nets = [0, *(step.voi - step.cost for step in plan.steps)]
    label = "net value" + " (the same: no cost is given)" * (not plan.cost)
    ax.plot(counts, nets, color=ORANGE, linestyle="--", label=label)
    ax.locator_params(axis="x", integer=True)
    ax.yaxis.set_major_formatter(amount_tick)
    nouns = f"{plan._noun}s"
    finish(ax, f"What the {nouns} are worth", f"number of {nouns}", titled("value", "money"))


pictures.register(Plan, lambda _: {"value": value_picture})
