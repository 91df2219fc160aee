"""Words that the plan of a test and the answers after it share."""

from voiplan._base.brief import Fact
from voiplan._base.text import Title, amount, chance
from voiplan._base.units import unit

UNPRICED = "Failure is not priced, so finding a short life counts as a loss; see failure_cost."


def years(time: float) -> str:
    """A life, which is in years unless the study says otherwise."""
    return f"{amount(time)} {unit('time') or 'years'}"


def years_title(name: str) -> Title:
    return Title(name, unit("time") or "years")


def risk(probability: float, before: float, is_priced: bool) -> Fact:
    """`before` is the chance with no test."""
    change = f"; with no test, {chance(before)}" * (chance(before) != chance(probability))
    counted_in = "is counted in the costs" if is_priced else "is not priced"
    return Fact(
        chance(probability),
        f"The chance that a given detail fails before its repair is due{change}. "
        f"Failure {counted_in}.",
    )
