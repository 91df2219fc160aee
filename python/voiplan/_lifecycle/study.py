"""The study file for which components to inspect and repair, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from voiplan._base.answer import Answer
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.text import counted
from voiplan._degradation.study import ProcessSection
from voiplan._files.sections import (
    Count,
    Folder,
    Fraction,
    NonNegative,
    Positive,
    Section,
    Study,
    TableSource,
)
from voiplan._lifecycle import history, tables
from voiplan._lifecycle.component import MarkovComponent
from voiplan._lifecycle.problem import LifecycleProblem
from voiplan._lifecycle.setting import Setting
from voiplan._lifecycle.study_system import system_with
from voiplan._system.study import SystemSection

Matrix = list[list[Fraction]]
Rating = str | int
# The keys that each way to state the deterioration needs, and those that it may have.
SOURCES = {
    "transition": ({"inspection"}, set()),
    "weibull": (set(), {"period"}),
    "process": ({"threshold"}, {"period", "states", "noise"}),
    "ratings": ({"states"}, {"period"}),
}


class WeibullSection(Section):
    shape: Positive
    scale: Positive


class ComponentSection(Section):
    """A component, or several like ones by their `names`."""

    names: Annotated[list[str], Field(min_length=1)] | None = None
    transition: Matrix | list[Matrix] | None = None
    weibull: WeibullSection | None = None
    process: ProcessSection | None = None
    ratings: TableSource | None = None
    threshold: float | None = None
    states: int | list[Rating | list[Rating]] | None = None
    noise: NonNegative = 0.0
    period: Positive = 1.0
    inspection: Matrix | None = None
    outcomes: list[str] | None = None
    inspection_cost: NonNegative
    repair_cost: NonNegative
    repair_success: Fraction = 1.0
    failure_shows: bool = False
    age: Count = 0
    initial: list[Fraction] | None = None
    after_repair: list[Fraction] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        written = self.model_fields_set
        if len(sources := written & set(SOURCES)) != 1:
            raise ValueError("give one of transition, weibull, process or ratings")
        needed, allowed = SOURCES[source := sources.pop()]
        if missing := needed - written:
            raise ValueError(f"{source} needs {missing.pop()} too")
        if spare := written & {"threshold", "states", "noise", "period"} - needed - allowed:
            raise ValueError(f"{min(spare)} has no effect beside {source}; leave it out")
        if self.ratings is not None and not isinstance(self.states, list):
            raise ValueError("beside ratings, states lists the ratings from new to failed")
        return self

    def build(self, folder: Folder) -> tuple[MarkovComponent, Any]:
        """With the fit or the process that it is made from, if any."""
        given = self.arguments().items()
        arguments = {key: value for key, value in given if key not in {*SOURCES, "names"}}
        if self.weibull is not None:
            return MarkovComponent.from_weibull(**self.weibull.arguments(), **arguments), None
        if self.process is not None:
            process = self.process.build(folder, arguments["threshold"])
            return MarkovComponent.from_gamma(process, **arguments), process
        if self.ratings is not None:
            fit = tables.fit_table(folder, self.ratings, arguments.pop("states"))
            return fit.component(**arguments), fit
        return MarkovComponent(self.transition or [], **arguments), None


class LifeSection(Section):
    failure_cost: NonNegative
    horizon: Annotated[int, Field(ge=1)]
    discount_rate: NonNegative = 0.0
    campaign_cost: NonNegative = 0.0
    charge: Literal["downtime", "failure"] = "downtime"


class SearchSection(Section):
    seed: Count = 0
    threads: Annotated[int, Field(ge=1)] | None = None
    time_limit: NonNegative | None = None


class PeriodSection(Section):
    """One period of the past. A component with an outcome counts as inspected."""

    outcomes: dict[str, str | int] = Field(default_factory=dict)
    actions: dict[str, Literal["inspect", "repair", "leave"]] = Field(default_factory=dict)
    failed: list[str] = Field(default_factory=list)
    table: TableSource | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.table is not None and len(self.model_fields_set) > 1:
            raise ValueError("give either a table, or outcomes, actions and failed")
        return self

    def read(self, folder: Folder, setting: Setting) -> tables.Period:
        if self.table is not None:
            return tables.period_of(folder, self.table, setting)
        for name, outcome in self.outcomes.items():
            names = setting.components[name].outcomes if name in setting.components else ()
            if type(outcome) is int and str(outcome) in names[:outcome] + names[outcome + 1 :]:
                raise InputError(
                    f"outcomes[{name!r}]: {outcome} could be an outcome's name or its index; "
                    f'write the name in quotes, as "{outcome}"'
                )
        actions = dict.fromkeys(self.outcomes, "inspect") | self.actions
        return tables.Period(actions, self.outcomes, self.failed)


class WhichAndWhenStudy(Study):
    question: Literal["which and when"]
    system: SystemSection
    components: Annotated[dict[str, ComponentSection], Field(min_length=1)]
    problem: LifeSection
    plan: SearchSection = Field(default_factory=SearchSection)
    history: list[PeriodSection] = Field(default_factory=list)

    def included(self, folder: Folder) -> list[str]:
        return self.system.included(folder)

    def build(self, folder: Folder) -> LifecycleProblem:
        return self._built(folder)[0]

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem, fits = self._built(folder)
        with folder.section("plan"):
            policy = problem.plan(**self.plan.arguments(), progress=progress)
        return Outcome(problem, policy, fits)

    def _built(self, folder: Folder) -> tuple[LifecycleProblem, dict[str, Extra]]:
        components: dict[str, MarkovComponent] = {}
        fits = {}
        for key, section in self.components.items():
            with folder.section(f"components.{key}"):
                component, source = section.build(folder)
                for name in section.names or [key]:
                    if name in components:
                        raise InputError(f"names: {name!r} is described twice; keep one")
                    components[name] = component
            if isinstance(source, Answer):
                fits[f"fit of {key}"] = Extra(f"The fit to the data: {key}", source)
        with folder.section("system"):
            system = system_with(folder, self.system, components)
        with folder.section("problem"):
            problem = LifecycleProblem(system, components, **self.problem.arguments())
        return self._after_history(folder, problem), fits

    def _after_history(self, folder: Folder, problem: LifecycleProblem) -> LifecycleProblem:
        if not self.history:
            return problem
        setting = problem._setting
        beliefs = setting._handle.start()
        for count, section in enumerate(self.history, 1):
            with folder.section(f"history, entry {count}"):
                if count >= setting.terms.horizon:
                    raise InputError(
                        f"the horizon of {counted(count, 'period')} ends with it, since the "
                        "history counts; give a longer one"
                    )
                actions, outcomes, failed = section.read(folder, setting)
                codes = history.action_codes(setting, actions)
                beliefs = history.advanced(setting, beliefs, codes, outcomes, failed)
        return problem._after(beliefs, len(self.history))
