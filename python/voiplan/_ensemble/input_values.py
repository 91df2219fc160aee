"""What knowing the inputs of a decision would be worth."""

from dataclasses import dataclass, field
from typing import NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Fact, Work
from voiplan._base.text import Listing
from voiplan._base.units import money, titled


class InputValue(NamedTuple):
    """What knowing one input, or one group of them, is worth.

    Attributes:
        name: The input or the group.
        evppi: The expected value of partial perfect information.
        standard_error: That of the estimate.
    """

    name: str
    evppi: float
    standard_error: float


@dataclass(frozen=True)
class InputValues(Answer):
    """The best action, and what knowing the inputs would be worth.

    Attributes:
        best_action: The one of least expected loss with no information.
        prior_loss: That loss.
        evpi: The value of knowing everything.
        inputs: By falling value.
    """

    best_action: str
    prior_loss: float
    evpi: float
    inputs: tuple[InputValue, ...] = field(repr=False)

    def _headline(self) -> str:
        text = (
            f"The best action is {self.best_action}, with an expected loss of "
            f"{money(self.prior_loss)}. Knowing everything would be worth {money(self.evpi)}"
        )
        clear = [each for each in self.inputs if each.evppi > 2 * each.standard_error]
        if clear:
            return f"{text}, and knowing {clear[0].name} {money(clear[0].evppi)}."
        return text + "; no input is clearly worth anything" * bool(self.inputs) + "."

    def _listing(self) -> Listing:
        header = ["input", titled("EVPPI", "money"), titled("standard error", "money")]
        return Listing(header, self.inputs)

    def _notes(self) -> list[str]:
        note = "Approximate: each value is that of a regression's choices on unseen instances."
        return [note] * bool(self.inputs)

    def _brief(self) -> Brief:
        return Brief(
            self._headline(),
            risk=Fact(money(self.prior_loss), "The expected loss of that action."),
        )

    def _work(self) -> Work:
        return Work(Listing(["action"], [[self.best_action]]))
