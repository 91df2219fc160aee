"""The study file for which component to inspect."""

from collections.abc import Collection
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.text import counted, some
from voiplan._base.walk import Walk, walk
from voiplan._files import disk
from voiplan._files.sections import (
    Folder,
    Fraction,
    NonNegative,
    Pair,
    PlanSection,
    Section,
    Study,
    TableFile,
    TableSource,
)
from voiplan._files.table import Table
from voiplan._system import slips, wiring
from voiplan._system.causes import CommonCause, CorrelatedPair
from voiplan._system.decisions import Decision, GlobalActions, LocalRepairs
from voiplan._system.openpsa.elements import Files
from voiplan._system.openpsa.reader import Options, read_model
from voiplan._system.problem import InspectionProblem
from voiplan._system.sheet import Sheet, read_outcomes
from voiplan._system.structure import (
    Member,
    Network,
    k_of_n,
    network,
    parallel,
    series,
    truth_table,
)
from voiplan._system.system import BinarySystem

T = TypeVar("T")
Outcomes = dict[str, Literal["alarm", "silence"]]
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
    top: str | list[str] | None = None
    mission_time: NonNegative = 8760.0
    average: bool = False
    shared_parameters: bool = False
    items: dict[str, list[str]] | str | None = None
    labels: dict[str, str] | str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        written = self.model_fields_set - {"table", "items", "labels"}
        own = written & {"openpsa", *Options._fields}
        if (self.openpsa is None) == (self.structure is None) or (own and own != written):
            raise ValueError(
                "give either structure with its probabilities, "
                "or openpsa with perhaps top, mission_time, average and shared_parameters"
            )
        return self

    def files(self) -> list[str]:
        return super().files() + self._trees

    @property
    def _trees(self) -> list[str]:
        return [self.openpsa] if isinstance(self.openpsa, str) else self.openpsa or []

    def included(self, folder: Folder) -> list[str]:
        """The files that the model's own files include."""
        files = Files(folder.path)
        for name in self._trees:
            if b"include" in disk.read_bytes(folder.path(name)).replace(b"\0", b""):
                files.elements(name)
        return [name for name in files.names if name not in self._trees]

    def build(self, folder: Folder, table: Table | None) -> BinarySystem:
        return self.with_sheet(folder, table)[0]

    def with_sheet(self, folder: Folder, table: Table | None) -> tuple[BinarySystem, Sheet | None]:
        """The system with its items and labels, and the table's rows that belong to it."""
        items = self.items if isinstance(self.items, dict) else {}
        if self.structure is None:
            options = Options(**self.arguments(*Options._fields))
            system, sheet = read_model(self._trees, folder.file, options), None
        else:
            system, sheet = self._stated(folder, self.structure, table, items)
        if table and not sheet:
            sheet = Sheet(table, [*system.components, *items], system.labels)
        if isinstance(self.items, str):
            items = _sheet("items", self.items, sheet).items(self.items)
        if sheet:
            sheet.regroup(items)
        labels = "label" if self.labels is None and sheet and sheet.has("label") else self.labels
        if isinstance(labels, str):
            labels = _sheet("labels", labels, sheet).labels(labels)
        return system.with_items(items, labels=labels) if items or labels else system, sheet

    def _stated(
        self, folder: Folder, part: str | PartSection, table: Table | None, items: Collection[str]
    ) -> tuple[BinarySystem, Sheet | None]:
        structure, sheet = walk(self._member(folder, part, {})), None
        order, needed = wiring.parts(series(structure))
        networks = [each for each in order if isinstance(each, Network)]
        failure = self.failure
        if failure is None and self.joint is None and table:
            failure = "failure"
        if isinstance(failure, str):
            causes = [*self.common_causes, *self.correlated_pairs]
            needed += [name for cause in causes for name in cause.components]
            nodes = [node for each in networks for node in each.nodes]
            sheet = Sheet(table, [*needed, *nodes, *items], {}) if table else None
            sheet = _sheet("failure", failure, sheet)
            failure = sheet.chances(failure, needed)
            if missing := [name for name in needed if name not in failure]:
                raise InputError(
                    f"structure: {missing[0]!r} is not in the table; "
                    f"add it, or {checks.suggestion(missing[0], sheet.spare or failure)}"
                )
        system = BinarySystem(
            structure,
            failure=failure,
            common_causes=[
                *(CommonCause(**cause.arguments()) for cause in self.common_causes),
                *(CorrelatedPair(**pair.arguments()) for pair in self.correlated_pairs),
            ],
            **self.arguments("components", "joint"),
        )
        for each in networks:
            slips.check_dead_ends(each)
        return system, sheet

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
    inspectable: list[str] | str | None = None
    repairable: list[str] | str | None = None

    @model_validator(mode="after")
    def _has_one_decision(self) -> Self:
        if self.model_fields_set & {"failure_cost", "repair_cost", "actions"} not in (
            {"actions"},
            {"failure_cost", "repair_cost"},
        ):
            raise ValueError("give either failure_cost and repair_cost, or actions")
        if self.actions is not None and self.repairable is not None:
            raise ValueError("repairable goes with repair_cost, and not with actions")
        return self

    def build(self, folder: Folder, system: BinarySystem, sheet: Sheet | None) -> InspectionProblem:
        inspectable = self._chosen("inspectable", system, sheet)
        repairable = None if self.actions is not None else self._chosen("repairable", system, sheet)
        if sheet and (left := _unlisted(system, sheet)):
            chosen = {"inspected": inspectable, "repaired": repairable}
            barred = [
                verb
                for verb, names in chosen.items()
                if names is not None and set(names).isdisjoint(left)
            ]
            sheet.table._note(
                f"has no row for {counted(len(left), 'component')} ({some(left, 4)})"
                + f", which will not be {' or '.join(barred)}" * bool(barred)
            )
        arguments = self.arguments("false_alarm", "false_silence", "inspection_cost", "repair_cost")
        for key, column in arguments.items():
            if isinstance(column, str):
                # An inspection without a price is free, which the problem warns of.
                own = {"inspection_cost": [], "repair_cost": repairable}.get(key, inspectable)
                rows, needed = _sheet(key, column, sheet), system.components if own is None else own
                is_price = key.endswith("cost")
                arguments[key] = (
                    rows.prices(folder, column, needed)
                    if is_price
                    else rows.chances(column, needed)
                )
        decision: Decision
        if self.actions is not None:
            decision = GlobalActions(self.arguments("actions")["actions"])
        else:
            prices = arguments.pop("repair_cost")
            decision = LocalRepairs(self.failure_cost or 0.0, prices, repairable=repairable)
        return InspectionProblem(system, decision, inspectable=inspectable, **arguments)

    def _chosen(self, key: str, system: BinarySystem, sheet: Sheet | None) -> list[str] | None:
        """What can be inspected or repaired; None for all. Where the repairs' prices come from a
        sheet, that is by default what it lists."""
        written: list[str] | str | None = getattr(self, key)
        if written is None and sheet and sheet.has(key):
            written = key
        if isinstance(written, str):
            return _sheet(key, written, sheet).chosen(written)
        if written is None and sheet and isinstance(self.repair_cost, str):
            return sheet.listed if _unlisted(system, sheet) else None
        return written


def _unlisted(system: BinarySystem, sheet: Sheet) -> list[str]:
    listed = set(sheet.listed)
    return [name for name in system.components if name not in listed]


def _sheet(key: str, column: str, sheet: T | None) -> T:
    if sheet is None:
        raise InputError(
            f"{key}: {column!r} would name a column, but there is no table; "
            'add table = "..." to [system]'
        )
    return sheet


class RankSection(Section):
    heuristic: bool = False
    time_limit: NonNegative | None = None


class WhichStudy(Study):
    question: Literal["which"]
    system: SystemSection
    problem: ProblemSection
    rank: RankSection = Field(default_factory=RankSection)
    plan: PlanSection | None = None
    outcomes: Outcomes | str | list[Outcomes | str] | None = None

    @property
    def _outcomes(self) -> list[Outcomes | str]:
        """Each is typed in, or is the path of a work list that has been filled in."""
        return self.outcomes if isinstance(self.outcomes, list) else [self.outcomes or {}]

    def files(self) -> list[str]:
        return super().files() + [each for each in self._outcomes if isinstance(each, str)]

    def included(self, folder: Folder) -> list[str]:
        return self.system.included(folder)

    def build(self, folder: Folder) -> InspectionProblem:
        with folder.section("system"):
            table = folder.table(self.system.table, ["name"]) if self.system.table else None
            system, sheet = self.system.with_sheet(folder, table)
        with folder.section("problem"):
            return self.problem.build(folder, system, sheet)

    def _found(self, folder: Folder) -> dict[str, str]:
        found: dict[str, str] = {}
        for each in self._outcomes:
            if isinstance(each, str):
                pairs = read_outcomes(folder.table(TableFile(path=each), ["component", "outcome"]))
            else:
                pairs = list(each.items())
            for name, word in pairs:
                if found.setdefault(name, word) != word:
                    raise InputError(f"{name!r} has both an alarm and a silence; keep one")
        return found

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
                    self._found(folder), time_limit=self.rank.time_limit, progress=progress
                )
            extras["next_step"] = Extra("Inspecting one at a time", step)
        return Outcome(problem, ranking, extras)
