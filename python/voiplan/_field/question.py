"""Where to measure, as the outer layers see it."""

from typing import TYPE_CHECKING

from voiplan._base.brief import Brief, Input, Work
from voiplan._base.question import Drawing, Example, Outcome, SetQuestion
from voiplan._base.template import Data
from voiplan._field import command, example, pictures
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.brief import brief
from voiplan._field.problem import SensorProblem
from voiplan._field.repairs import Repairs
from voiplan._field.study import WhereStudy
from voiplan._field.template import template
from voiplan._field.work import work

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TERMS = {
    "cell": "A patch of the surface that is repaired or left as a whole. Cells count from 0.",
    "sensor": "One reading of one cell, by a fixed sensor or by hand.",
    "scan": "One item of work that reads many cells.",
    "gain": "The VoI that an item adds to those before it.",
    "correlation": (
        "How alike nearby cells are. Its length is about as far as a reading informs its "
        "surroundings."
    ),
    "nugget": "The share of the variance that even the nearest readings do not share.",
    "held out": (
        "Hidden from the model, and then predicted from the other readings. That shows whether "
        "the model is as sure as it should be."
    ),
    "log likelihood": "How well a model explains the readings. Higher is better.",
}


def _variable_inputs(key: str, of: str) -> dict[str, Input]:
    return {
        f"{key}.mean": Input(f"Expected value{of}, before any reading", "level"),
        f"{key}.sd": Input(f"Its sd{of}", "level"),
        f"{key}.mean_sd": Input(f"Sd of the overall level{of}", "level"),
        f"{key}.correlation": Input(f"Correlation{of}"),
        f"{key}.correlation.length": Input(quantity="length"),
        f"{key}.readings": Input(f"Readings{of} so far"),
        f"{key}.noise": Input(f"Sd of the error in the readings{of} so far", "level"),
        f"{key}.fit": Input(f"Options of the fit{of}"),
        f"{key}.fit.nominal": Input(quantity="level"),
    }


INPUTS = {
    **_variable_inputs("field", ""),
    **_variable_inputs("problem.threshold", " of the limit"),
    "field.cell_size": Input("Size of a cell", "length"),
    "field.plate": Input("Plate"),
    "field.shell": Input("Shell"),
    "field.plate.*": Input(quantity="length"),
    "field.shell.*": Input(quantity="length"),
    "problem.threshold": Input(quantity="level"),
    "problem.fails": Input("Side of the threshold on which a cell fails", shows_default=True),
    "problem.failure_cost": Input("Cost of a cell's failure", "money"),
    "problem.repair_cost": Input("Cost of a cell's repair", "money"),
    "problem.components": Input("Components, for which the costs then stand in place of cells"),
    "problem.sensor_cost": Input("Cost of a reading", "money"),
    "problem.noise": Input("Sd of a new reading's error", "level"),
    "problem.allowed": Input("Cells that can be read singly"),
    "problem.min_spacing": Input("Least distance between sensors", "length"),
    "problem.kinds": Input("Kind of sensor"),
    "problem.scans": Input("Scan"),
    "problem.*.noise": Input(quantity="level"),
    "compare.layout": Input("Cells that are read today"),
}


def _parts(outcome: Outcome) -> tuple[SensorProblem, SensorPlan, Repairs]:
    plan, repairs = outcome.result, outcome.extras["repairs"].answer
    assert isinstance(plan, SensorPlan)
    assert isinstance(repairs, Repairs)
    return outcome.problem, plan, repairs


class Where(SetQuestion):
    name = "where"
    study = WhereStudy
    heading = "Where to measure"
    assumptions = (
        "The field is Gaussian. Each cell, or each component if the study names any, is repaired "
        "or left on its own; their losses add up, and nothing changes with time."
    )
    verb = "measure cells"
    examples = {
        "manifold": Example(
            "where to measure the wall of a steam manifold, for four patterns of welds",
            example.files,
        ),
        "tank": Example(
            "where to scan a tank's floor next, and what to repair, from its readings",
            example.tank_files,
        ),
    }
    fit_commands = {"field": command.fit}
    tables = ("cells",)
    terms = TERMS
    inputs = INPUTS

    def template(self, data: Data) -> str:
        return template(data)

    def brief(self, outcome: Outcome) -> Brief:
        return brief(*_parts(outcome))

    def work(self, outcome: Outcome) -> Work:
        return work(*_parts(outcome))

    def drawings(self, outcome: Outcome) -> dict[tuple[str, str], Drawing]:
        """Each thing is drawn once: the failure map with the repairs, and one curve of value."""
        found, today = super().drawings(outcome), outcome.answers().get("comparison")
        repeats = [("result", "failure"), ("comparison", "value")]
        repeats += [("fit", "errors")] * (("fit", "held out") in found)
        repeats += [("result", "value")] * (not _parts(outcome)[1].chosen)
        kept = {key: drawing for key, drawing in found.items() if key not in repeats}
        if not isinstance(today, Comparison) or ("result", "value") not in kept:
            return kept

        def value_beside_today(ax: "Axes") -> None:
            found["result", "value"](ax)
            pictures.mark_layout(today, ax)

        return kept | {("result", "value"): value_beside_today}
