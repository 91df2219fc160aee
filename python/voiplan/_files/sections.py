"""The parts that the study files of all questions share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from voiplan._base import checks
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress
from voiplan._base.question import Outcome
from voiplan._base.units import Units
from voiplan._files import binning, guesses, reader, workbooks
from voiplan._files.options import Options, Value
from voiplan._files.quantities import Quantities
from voiplan._files.table import Table

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
Unit = Annotated[str, Field(min_length=1, max_length=24)]
Values = Value | list[Value]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )

    def arguments(self, *names: str) -> dict[str, Any]:
        """The keys that were written, among `names` or all, for the Python call of the same
        names."""
        return {
            name: getattr(self, name)
            for name in names or self.model_fields_set
            if name in self.model_fields_set
        }

    def files(self) -> list[str]:
        """The paths that it names, as they are written."""
        parts = [getattr(self, name) for name in sorted(self.model_fields_set)]
        inner = (
            each
            for part in parts
            for each in (
                part.values()
                if isinstance(part, dict)
                else part
                if isinstance(part, list)
                else [part]
            )
        )
        return [name for part in inner if isinstance(part, Section) for name in part.files()]


class TableFile(Section):
    """A table, and what settles its ambiguities."""

    path: str
    columns: dict[str, str] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day first", "month first"] | None = None
    grid: Literal["x across", "x down"] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    range: str | None = None
    skip: int | list[int] | None = None
    filter: dict[str, Values | dict[Literal["min", "max", "not"], Values]] | None = None
    missing: str | float | list[str | float] | None = None
    fill_down: str | list[str] | None = None
    units: dict[str, str] | None = None
    pitch: Positive | list[Positive] | None = None
    origin: float | list[float] | None = None
    diameter: Positive | None = None
    bin: Literal["min", "median", "mean", "max"] | None = None
    bin_size: Positive | list[Positive] | None = None

    def files(self) -> list[str]:
        return [self.path]

    def options(self) -> Options:
        keys = (key for key in TableFile.model_fields if key != "path")
        return Options.checked(self.arguments(*keys))


# A bare path stands for a table with no options.
TableSource = Annotated[
    TableFile,
    BeforeValidator(
        lambda v: {"path": v} if isinstance(v, str) else v, json_schema_input_type=str | TableFile
    ),
]


class PlanSection(Section):
    """The arguments of `plan`."""

    count: Count | None = None
    budget: NonNegative | None = None
    target: NonNegative | None = None
    min_gain: NonNegative | None = None
    given: list[Any] = Field(default_factory=list)
    method: Literal["auto", "greedy", "backward", "exchange", "pso", "exact"] = "auto"
    seed: Count = 0
    threads: Annotated[int, Field(ge=1)] | None = None
    time_limit: NonNegative | None = None
    swarm_size: Annotated[int, Field(ge=1)] | None = None
    swarm_iterations: Count | None = None


@dataclass
class Folder:
    """Where a study lies, and the files that it has read."""

    study: Path
    inputs: list[Path] = field(default_factory=list)
    # Copies of the files by their names in the study, where it has left its folder.
    copies: dict[str, Path] = field(default_factory=dict)
    # The account of what has been read, once the study has been solved or has failed.
    notes: list[str] = field(default_factory=list)
    quantities: Quantities = field(default_factory=Quantities)

    def path(self, name: str) -> Path:
        if "\0" in name:
            raise InputError(f"{self.study}: {name!r} is not a path")
        return self.copies.get(name) or self.study.parent / name.replace("\\", "/")

    def file(self, name: str) -> Path:
        self.inputs.append(self.path(name))
        return self.inputs[-1]

    def name(self, path: Path) -> str:
        return (
            path.relative_to(self.study.parent) if path.is_relative_to(self.study.parent) else path
        ).as_posix()

    def numbers(
        self,
        table: Table,
        column: str | int,
        quantity: str,
        within: checks.Range = checks.FINITE,
        *,
        blank: float | None = None,
    ) -> checks.Floats:
        """A column, by its name or index, in the study's unit of "position", "level", "time" or
        "cost". Where none is stated, all columns of a quantity must have the same."""
        return self.quantities.numbers(table, column, quantity, within, blank)

    def table(
        self, source: TableFile, required: Iterable[str], *, shell_diameter: float | None = None
    ) -> Table:
        """Without the rows that lack their reading, if value, level or thickness is required."""
        names, options = list(required), source.options()
        table = reader.read(self.file(source.path), names, options, shell_diameter)
        for name in [name for name in names if name in guesses.READINGS]:
            table._drop_unread(name)
            guesses.warn_of_codes(table, name)
        if options.bin_size and {"x", "value"} <= set(names):
            binning.bin_by_size(table, self.quantities)
        return table

    def bare_table(self, source: TableFile) -> Table:
        """One that has no header. Its columns are called A, B and so on."""
        return reader.read_bare(self.file(source.path), source.options())

    def sheets(self, source: TableFile) -> list[str]:
        """A workbook's visible sheets that are not empty. Text has none."""
        return workbooks.sheet_names(self.path(source.path))

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """Says which section an argument's error comes from. A table's errors have their own
        place."""
        try:
            yield
        except (InputError, LimitError) as error:
            if str(error).startswith(tuple(map(str, [self.study, *self.inputs]))):
                raise
            raise type(error)(f"{self.study}, [{name}] {error}") from None


class Study(Section):
    format: Literal[1]
    question: str
    title: str | None = None
    asset: str | None = None
    author: str | None = None
    currency: Unit | None = None
    length_unit: Unit | None = None
    time_unit: Unit | None = None
    level_unit: Unit | None = None

    def units(self) -> Units:
        """Those of every output. A question overrides this if its own keys state one too."""
        return Units(self.currency, self.length_unit, self.time_unit, self.level_unit)

    def included(self, folder: Folder) -> list[str]:
        """The further paths that its files name, as it would write them."""
        return []

    def build(self, folder: Folder) -> Any:
        """The study's problem."""
        raise NotImplementedError

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        raise NotImplementedError
