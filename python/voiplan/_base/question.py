"""All that the study loader, the report, the fleet and the command know of a question."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Input, Work
from voiplan._base.frontier import Option, Options, frontier
from voiplan._base.job import Progress
from voiplan._base.pictures import pictures
from voiplan._base.plan import Plan
from voiplan._base.search import STOPPING_RULES
from voiplan._base.template import Data
from voiplan._base.text import Listing
from voiplan._base.units import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[["Axes"], None]


class Extra(NamedTuple):
    """A further answer, which has a section of its own in the report."""

    heading: str
    answer: Answer
    is_pictured: bool = True


@dataclass(frozen=True)
class Outcome:
    """A study that is solved.

    Attributes:
        problem: For the question's own use.
        result: The main answer.
        extras: The further answers, by their JSON keys.
        tables: What the command can write beside the work list, by name. Each is made on demand.
    """

    problem: Any
    result: Answer
    extras: dict[str, Extra] = field(default_factory=dict)
    tables: dict[str, Callable[[], Listing]] = field(default_factory=dict)

    def answers(self) -> dict[str, Answer]:
        """All of them, by their JSON keys."""
        return {"result": self.result} | {key: extra.answer for key, extra in self.extras.items()}


class Example(NamedTuple):
    """What an example shows, and the texts of its files by name."""

    about: str
    files: Callable[[], dict[str, str]]


class Judge(NamedTuple):
    """Values the advice under a changed problem, and the best advice found for that problem."""

    about: str
    values: Callable[[Any, Progress | None], tuple[float, float]]
    quantity: Quantity = "money"


class Upkeep(NamedTuple):
    """A policy in a fleet's list: its running cost, and what is to be done first, and when."""

    cost_rate: float
    action: str
    time: float


class Question:
    """A question's wording, study, examples and commands, and its part in a report and a fleet."""

    # As a study file spells it.
    name: ClassVar[str]
    # The subclass of `Study` that checks a study file and solves it.
    study: ClassVar[type[Any]]
    # For the report.
    heading: ClassVar[str]
    assumptions: ClassVar[str]
    examples: ClassVar[Mapping[str, Example]]
    # The functions behind ``voiplan fit NAME``, annotated for Typer. The command adds --json.
    fit_commands: ClassVar[Mapping[str, Callable[..., Answer]]] = MappingProxyType({})
    # Its own words that a report must explain, beside those of `brief.TERMS`.
    terms: ClassVar[Mapping[str, str]] = MappingProxyType({})
    # Its keys in words and with their units, beside those of `brief.INPUTS`.
    inputs: ClassVar[Mapping[str, Input]] = MappingProxyType({})
    # The names in `Outcome.tables`, so that a flag for any other is refused before solving.
    tables: ClassVar[tuple[str, ...]] = ()

    def template(self, data: Data) -> str:
        """The commented sections of a study to start from. The top level is written for it."""
        text = next(iter(self.examples.values())).files()["study.toml"]
        return text[text.index("\n[") + 1 :]

    def brief(self, outcome: Outcome) -> Brief:
        """The report's first screen."""
        return outcome.result._brief()

    def work(self, outcome: Outcome) -> Work:
        """The work list of the report and of the workbook."""
        return outcome.result._work()

    def for_report(self, outcome: Outcome) -> Outcome:
        """With what a report shows even if the study did not ask for it."""
        return outcome

    def drawings(self, outcome: Outcome) -> dict[tuple[str, str], Drawing]:
        """The report's pictures, by the answer's key and the kind of picture."""
        return {
            (key, kind): partial(picture, answer)
            for key, answer in outcome.answers().items()
            if key == "result" or outcome.extras[key].is_pictured
            for kind, picture in pictures(answer).items()
        }

    def guesses(self, problem: Any) -> dict[str, Callable[[float], Any]]:
        """For each input that the report varies, the problem with that input times a factor."""
        cost, spread = problem._guesses
        return {
            cost: lambda factor: problem._varied(factor, 1.0),
            spread: lambda factor: problem._varied(1.0, factor),
        }

    def judge(self, study: Any, outcome: Outcome) -> Judge:
        raise NotImplementedError


class PolicyQuestion(Question):
    """Its answer is a policy with a running cost. It takes nothing from a fleet's budget."""

    def upkeep(self, result: dict[str, Any]) -> Upkeep:
        """From the saved `to_dict` of the main answer."""
        raise NotImplementedError


class SetQuestion(Question):
    """Its problem is a `SetProblem`, whose measurements compete for a fleet's budget."""

    # What is done with the chosen items, and what a fleet that holds such a study must add.
    verb: ClassVar[str]
    fleet_note: ClassVar[str | None] = None

    def plan_arguments(self, study: Any) -> dict[str, Any]:
        """What the study's [plan] says."""
        return {} if study.plan is None else dict(study.plan.arguments())

    def options(self, study: Any, problem: Any, budget: float) -> Options | None:
        """What each amount of money buys, or None if nothing has a price."""
        given = self.plan_arguments(study).items()
        settings = {key: value for key, value in given if key not in {*STOPPING_RULES, "threads"}}
        return frontier(problem, budget, settings)

    def own_choice(self, outcome: Outcome) -> Options:
        """The one option that the study advises by its own rule."""
        plan = outcome.answers().get("plan", outcome.result)
        assert isinstance(plan, Plan)
        return Options([Option(plan.cost, plan.voi, list(plan.chosen))], plan.proven)

    def rivals(self, problem: Any, plan: Any, arguments: dict[str, Any]) -> list[Option]:
        """What a changed problem sets against the `plan`, within the limits of `arguments`."""
        best = problem.plan(**arguments)
        return [Option(best.cost, best.voi, list(best.chosen))]

    def judge(self, study: Any, outcome: Outcome) -> Judge:
        plan, arguments = outcome.result, self.plan_arguments(study)
        assert isinstance(plan, Plan)
        is_open = not arguments.keys() & STOPPING_RULES
        if arguments.pop("target", None) is not None or arguments.pop("min_gain", None) is not None:
            arguments |= {"count": len(plan.chosen) - len(plan.given), "budget": plan.cost}

        def values(problem: Any, progress: Progress | None) -> tuple[float, float]:
            ours = problem.voi(plan.chosen) - plan.cost * is_open
            rivals = self.rivals(problem, plan, arguments | {"progress": progress})
            return ours, max(ours, *(each.voi - each.cost * is_open for each in rivals))

        figures = "net values" if is_open else "the VoI within the same limits"
        return Judge(f"The figures are {figures}.", values)
