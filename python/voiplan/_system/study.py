"""The study file for which component to inspect."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.text import some
from voiplan._base.walk import Walk, walk
from voiplan._files.sections import (
    Folder,
    Fraction,
    NonNegative,
    Pair,
    PlanSection,
    Section,
    Study,
    TableSource,
)
from voiplan._files.table import Table
from voiplan._system.causes import CommonCause, CorrelatedPair
from voiplan._system.decisions import GlobalActions, LocalRepairs
from voiplan._system.openpsa.reader import read_openpsa
from voiplan._system.problem import InspectionProblem
from voiplan._system.structure import Member, k_of_n, network, parallel, series, truth_table
from voiplan._system.system import BinarySystem

# Wherever a number may differ by component, text names a column of the components table.
Chances = Fraction | dict[str, Fraction] | str
Prices = NonNegative | dict[str, NonNegative] | str
Node = Annotated[
    str,
    BeforeValidator(
        lambda node: str(node) if type(node) is int else node, json_schema_input_type=str | int
    ),
]


class PartSection(Section):
    """A structure. A name among its members is another part, or else a component."""

    series: "list[str | PartSection] | None" = None
    parallel: "list[str | PartSection] | None" = None
    k_of_n: "list[str | PartSection] | None" = None
    k: Annotated[int, Field(ge=1)] | None = None
    network: dict[str, list[Node]] | None = None
    edges: TableSource | None = None
    terminals: list[Node] | None = None
    directed: bool = False
    truth_table: list[str] | None = None
    failed: list[bool] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kinds = [
            {"series"},
            {"parallel"},
            {"k_of_n", "k"},
            {"network", "terminals"},
            {"edges", "terminals"},
            {"truth_table", "failed"},
        ]
        if self.model_fields_set - ({"directed"} if self.terminals else set()) not in kinds:
            raise ValueError(
                "give one of series, parallel, k_of_n with k, network or edges with terminals, "
                "or truth_table with failed"
            )
        return self


class CauseSection(Section):
    components: list[str]
    correlation: Annotated[float, Field(ge=-1, le=1)]


class SystemSection(Section):
    structure: str | PartSection | None = None
    parts: dict[str, PartSection] = Field(default_factory=dict)
    table: TableSource | None = None
    failure: Chances | None = None
    common_causes: list[CauseSection] = Field(default_factory=list)
    correlated_pairs: list[CauseSection] = Field(default_factory=list)
    components: list[str] | None = None
    joint: list[Fraction] | None = None
    openpsa: str | list[str] | None = None
    top: str | None = None
    mission_time: NonNegative = 8760.0

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        own = self.model_fields_set & {"openpsa", "top", "mission_time"}
        if (self.openpsa is None) == (self.structure is None) or (
            own and own | {"table"} != self.model_fields_set | {"table"}
        ):
            raise ValueError(
                "give either structure with its probabilities, "
                "or openpsa with perhaps top and mission_time"
            )
        return self

    def files(self) -> list[str]:
        return super().files() + self._trees

    @property
    def _trees(self) -> list[str]:
        return [self.openpsa] if isinstance(self.openpsa, str) else self.openpsa or []

    def build(self, folder: Folder, table: Table | None) -> BinarySystem:
        if self.structure is None:
            return read_openpsa(
                [folder.file(name) for name in self._trees], **self.arguments("top", "mission_time")
            )
        failure = (
            "failure" if self.failure is None and self.joint is None and table else self.failure
        )
        return BinarySystem(
            walk(self._member(folder, self.structure, {})),
            failure=by_component("failure", failure, table, checks.FRACTION),
            common_causes=[
                *(CommonCause(**cause.arguments()) for cause in self.common_causes),
                *(CorrelatedPair(**pair.arguments()) for pair in self.correlated_pairs),
            ],
            **self.arguments("components", "joint"),
        )

    def _member(
        self, folder: Folder, part: str | PartSection, built: dict[str, Member | None]
    ) -> Walk[Member]:
        if isinstance(part, str):
            if part in self.parts and part not in built:
                built[part] = None
                built[part] = yield self._member(folder, self.parts[part], built)
            if (member := built.get(part, part)) is None:
                cycle = [name for name, found in built.items() if found is None]
                raise InputError(
                    f"parts: these form a cycle: {some([*cycle[cycle.index(part) :], part], 20)}; "
                    "break it"
                )
            return member
        if part.truth_table is not None:
            return truth_table(part.truth_table, part.failed or [])
        if part.terminals is not None:
            edges = part.network
            if part.edges is not None:
                table = folder.table(part.edges, ["name", "from", "to"])
                edges = dict(
                    zip(
                        table._keys("name"),
                        map(list, zip(table.texts("from"), table.texts("to"), strict=True)),
                        strict=True,
                    )
                )
            return network(edges, part.terminals, directed=part.directed)
        members = []
        for inner in part.series or part.parallel or part.k_of_n or []:
            members.append((yield self._member(folder, inner, built)))
        if part.k is not None:
            return k_of_n(part.k, *members)
        return series(*members) if part.parallel is None else parallel(*members)


class ProblemSection(Section):
    failure_cost: NonNegative | None = None
    repair_cost: Prices | None = None
    actions: dict[str, Pair] | None = None
    false_alarm: Chances = 0.0
    false_silence: Chances = 0.0
    inspection_cost: Prices = 0.0

    @model_validator(mode="after")
    def _has_one_decision(self) -> Self:
        if self.model_fields_set & {"failure_cost", "repair_cost", "actions"} not in (
            {"actions"},
            {"failure_cost", "repair_cost"},
        ):
            raise ValueError("give either failure_cost and repair_cost, or actions")
        return self


class RankSection(Section):
    heuristic: bool = False
    time_limit: NonNegative | None = None


def by_component(key: str, written: Any, table: Table | None, within: checks.Range) -> Any:
    if not isinstance(written, str):
        return written
    if table is None:
        raise InputError(
            f"{key}: {written!r} would name a column, but there is no table; "
            'add table = "..." to [system]'
        )
    return dict(zip(table._keys("name"), table._within(written, within).tolist(), strict=True))


class WhichStudy(Study):
    question: Literal["which"]
    system: SystemSection
    problem: ProblemSection
    rank: RankSection = Field(default_factory=RankSection)
    plan: PlanSection | None = None
    outcomes: dict[str, Literal["alarm", "silence"]] | None = None

    def build(self, folder: Folder) -> InspectionProblem:
        with folder.section("system"):
            table = folder.table(self.system.table, ["name"]) if self.system.table else None
            system = self.system.build(folder, table)
        with folder.section("problem"):
            arguments = {
                key: by_component(
                    key,
                    written,
                    table,
                    checks.FRACTION if key.startswith("false") else checks.NON_NEGATIVE,
                )
                for key, written in self.problem.arguments().items()
            }
            if "actions" in arguments:
                return InspectionProblem(
                    system, GlobalActions(arguments.pop("actions")), **arguments
                )
            return InspectionProblem(
                system,
                LocalRepairs(arguments.pop("failure_cost"), arguments.pop("repair_cost")),
                **arguments,
            )

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem = self.build(folder)
        extras: dict[str, Extra] = {}
        with folder.section("rank"):
            ranking = problem.rank(**self.rank.arguments(), progress=progress)
        if self.plan is not None:
            with folder.section("plan"):
                plan = problem.plan(**self.plan.arguments(), progress=progress)
            extras["plan"] = Extra("Inspecting several together", plan)
        if self.outcomes is not None:
            with folder.section("outcomes"):
                step = problem.next_step(
                    self.outcomes, time_limit=self.rank.time_limit, progress=progress
                )
            extras["next_step"] = Extra("Inspecting one at a time", step, is_pictured=False)
        return Outcome(problem, ranking, extras)
