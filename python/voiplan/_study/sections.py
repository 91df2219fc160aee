"""The parts that the study files of all questions share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from voiplan._answer import Answer
from voiplan._errors import InputError, LimitError
from voiplan._files.table import Table, read_table
from voiplan._job import Progress

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)

    def arguments(self, *names: str) -> dict[str, Any]:
        """The keys that were written, among `names` or all, for the Python call of the same names."""
        return {
            name: getattr(self, name)
            for name in names or self.model_fields_set
            if name in self.model_fields_set
        }


class TableFile(Section):
    """A table, and what settles its ambiguities."""

    path: str
    columns: dict[str, str] | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: str | None = None
    encoding: str | None = None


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

    def file(self, name: str) -> Path:
        if "\0" in name:
            raise InputError(f"{self.study}: {name!r} is not a path")
        path = self.study.parent / name.replace("\\", "/")
        self.inputs.append(path)
        return path

    def table(self, source: TableFile, required: Iterable[str]) -> Table:
        options = {name: value for name, value in source.arguments().items() if name != "path"}
        return read_table(self.file(source.path), required=required, **options)

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """Says which section an argument's error comes from. A table's errors have their own place."""
        try:
            yield
        except (InputError, LimitError) as error:
            if str(error).startswith(tuple(map(str, [self.study, *self.inputs]))):
                raise
            raise type(error)(f"{self.study}, [{name}] {error}") from None


@dataclass(frozen=True)
class Outcome:
    """A study's answer, and the further answers that it asked for, by their JSON keys."""

    result: Answer
    extras: dict[str, Answer] = field(default_factory=dict)


class Study(Section):
    format: int
    question: str
    title: str | None = None

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        raise NotImplementedError
