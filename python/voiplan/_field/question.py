"""Where to measure, as the outer layers see it."""

from typing import TYPE_CHECKING

from voiplan._base.question import Drawing, Example, Outcome, SetQuestion
from voiplan._field import command, example, pictures
from voiplan._field.answers import Comparison
from voiplan._field.study import WhereStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Where(SetQuestion):
    name = "where"
    study = WhereStudy
    heading = "Where to measure"
    assumptions = (
        "The field is Gaussian. Each cell is repaired or left on its own, their losses add up, "
        "and nothing changes with time."
    )
    verb = "measure cells"
    examples = {
        "manifold": Example(
            "where to measure the wall of a steam manifold, for four patterns of welds",
            example.files,
        )
    }
    fit_commands = {"field": command.fit}
    tables = ("cells",)

    def drawings(self, outcome: Outcome) -> dict[tuple[str, str], Drawing]:
        found, today = super().drawings(outcome), outcome.answers().get("comparison")
        if not isinstance(today, Comparison):
            return found

        def value_beside_today(ax: "Axes") -> None:
            found["result", "value"](ax)
            pictures.mark_layout(today, ax)

        return found | {("result", "value"): value_beside_today}
