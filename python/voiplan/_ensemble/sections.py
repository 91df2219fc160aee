"""The section of a study that describes the ensemble and its errors."""

from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.error_tables import Layout, read_errors
from voiplan._ensemble.errors import ErrorSource
from voiplan._ensemble.instances import (
    Columns,
    Instances,
    by_instance,
    matching,
    opened,
    rows_for,
    weights_in,
)
from voiplan._ensemble.laws import Normal, Uniform
from voiplan._ensemble.predictions import Roles, read_predictions
from voiplan._ensemble.tables import ensemble_of, error_sheets, layout_of, name_sensors
from voiplan._files.sections import Folder, Pair, Section, TableFile, TableSource
from voiplan._files.table import Table


def table_of(folder: Folder, source: TableFile) -> Table:
    """One with a row for each instance."""
    return opened(partial(folder.table, source))


def plain_columns(
    table: Table, instances: Instances | None, indices: list[int] | None = None
) -> Columns:
    """Each in its own unit."""
    return by_instance(table, instances, lambda i: table._numbers(i, checks.FINITE, None), indices)


class ErrorSection(Section):
    name: str | None = None
    normal: Pair | None = None
    uniform: Pair | None = None
    distribution: str | None = None
    parameters: dict[str, float] = Field(default_factory=dict)
    samples: list[float] | TableSource | None = None
    table: TableSource | None = None
    relative: bool | Literal["instance"] = False
    correlation: Annotated[float, Field(ge=-1, le=1)] | Literal["low", "moderate", "high"] = 0.0
    sensors: list[str] | None = None

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        written = self.model_fields_set - {"name", "relative", "correlation", "sensors"}
        if written not in (
            {"normal"},
            {"uniform"},
            {"samples"},
            {"table"},
            {"distribution"},
            {"distribution", "parameters"},
        ):
            raise ValueError(
                "give one of normal = [mean, sd], uniform = [low, high], samples, table, "
                "or distribution with its parameters"
            )
        if (self.normal and self.normal[1] < 0) or (
            self.uniform and self.uniform[0] > self.uniform[1]
        ):
            raise ValueError("an sd must be zero or more, and a uniform's low end must come first")
        if self.table and self.sensors:
            raise ValueError("a table names its own sensors; leave out sensors")
        return self

    def tables(self, folder: Folder) -> list[Table]:
        """Those by sensor: each sheet of a workbook, unless one is named."""
        if not (source := self.table):
            return []

        def read(sheet: str | None) -> Table:
            return folder.table(source.model_copy(update={"sheet": sheet}) if sheet else source, [])

        return error_sheets([] if source.sheet else folder.sheets(source), read)

    def build(self, folder: Folder, layout: Layout, tables: list[Table]) -> list[ErrorSource]:
        options = self.arguments("relative", "correlation")
        if self.table:
            return [error for table in tables for error in read_errors(table, layout, **options)]
        cases = layout.load_cases
        affected = self.sensors and matching("sensors", self.sensors, layout.sensors)
        law: Any = self.samples
        if self.normal:
            law = Normal(*self.normal) if self.normal[1] else self.normal[:1]
        elif self.uniform:
            low, high = self.uniform
            law = Uniform(low, high) if high > low else [low]
        elif self.distribution:
            from scipy import stats

            known = {
                name: family
                for name, family in vars(stats).items()
                if isinstance(family, stats.rv_continuous)
            }
            family = checks.lookup("distribution", self.distribution, known)
            try:
                law = family(**self.parameters)
            except TypeError:
                raise InputError(
                    f"parameters: {self.distribution} takes {family.shapes or 'no shape'}, "
                    "and perhaps loc and scale"
                ) from None
        elif isinstance(self.samples, TableFile):
            drawn = read_predictions({None: table_of(folder, self.samples)}, Roles(parameters=[]))
            loads = cases if len(cases) == len(drawn.load_cases) == 1 else drawn.load_cases
            if affected or sorted(loads) != sorted(cases):
                raise InputError(
                    "samples: the table must have the ensemble's load cases, "
                    "and it names its own sensors"
                )
            affected, law = drawn.sensors, drawn.values()[:, :, list(map(loads.index, cases))]
        return [ErrorSource(law, sensors=affected, **options)]


class Loaded(NamedTuple):
    """An ensemble, and what the study's other tables are matched by."""

    ensemble: Ensemble
    instances: Instances
    layout: Layout


class EnsembleSection(Section):
    predictions: TableSource | None = None
    load_cases: dict[str, TableSource] | None = None
    errors: list[ErrorSection]
    sensors: list[str] | None = None
    parameters: list[str] | TableSource | None = None
    weights: str | None = None
    densify: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.predictions) == bool(self.load_cases):
            raise ValueError("give either predictions, or load_cases with a table for each")
        return self

    def build(self, folder: Folder) -> Loaded:
        sources: dict[str | None, TableFile] = {None: self.predictions} if self.predictions else {}
        sources.update((self.load_cases or {}).items())
        named = [] if isinstance(self.parameters, TableFile) else self.parameters
        roles = Roles(self.sensors, named, self.weights)
        tables = {case: table_of(folder, source) for case, source in sources.items()}
        found = read_predictions(tables, roles)
        if isinstance(self.parameters, TableFile):
            table = table_of(folder, self.parameters)
            if self.weights and (weights := weights_in(table, self.weights)) is not None:
                found.weights = weights[rows_for(table, found.instances)]
            found.parameters = plain_columns(table, found.instances).by_name()
        sheets = [error.tables(folder) for error in self.errors]
        name_sensors(found, [table for each in sheets for table in each])
        layout, errors = layout_of(found), []
        for error, own in zip(self.errors, sheets, strict=True):
            errors += error.build(folder, layout, own)
        return Loaded(ensemble_of(found, errors, roles), found.instances, layout)
