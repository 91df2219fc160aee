"""Saved results: one file for each content of a study's inputs, and each version of voiplan."""

import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from voiplan._base.errors import InputError
from voiplan._base.question import PolicyQuestion
from voiplan._base.version import VERSION
from voiplan._files import disk
from voiplan._questions import QUESTIONS

FORMAT = 1
Record = dict[str, Any]
Cost = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_UPKEEP = TypeAdapter(tuple[Cost, str, Annotated[float, Field(ge=0)]])


class _Strict(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, strict=True)


class _Option(_Strict):
    cost: Cost
    voi: float
    chosen: list[Any]


class _Check(_Strict):
    name: str
    passed: bool
    text: str


class _Layout(_Strict):
    """What a whole record holds."""

    format: int
    version: str
    question: str
    title: str | None
    budget: float | None
    options: list[_Option]
    proven: bool
    answers: dict[str, dict[str, Any]]
    warnings: list[str]
    checks: list[_Check] = Field(default_factory=list)
    read: list[str] = Field(default_factory=list)


def is_whole(record: Record) -> bool:
    """Whether a fleet can be planned from it."""
    try:
        layout = _Layout.model_validate(record)
        question, options = QUESTIONS[layout.question], layout.options
        if isinstance(question, PolicyQuestion):
            _UPKEEP.validate_python(tuple(question.upkeep(layout.answers["result"])), strict=True)
            return True
    except (ValueError, LookupError, TypeError):
        return False
    if layout.budget is None:
        return len(options) == 1 and "result" in layout.answers
    return [each.cost for each in options[:1]] == [0] and all(
        low.cost < high.cost and low.voi < high.voi for low, high in itertools.pairwise(options)
    )


class Slot(NamedTuple):
    """Where this version keeps a result, within the folder, and what is there."""

    name: str
    record: Record | None
    # Of the result that another version has left for the same inputs.
    other_version: str | None


@dataclass(frozen=True)
class Store:
    folder: Path

    def find(self, key: str) -> Slot:
        """Results get corrected, so another version's is not taken, and ours goes beside it.
        One that is damaged is found again in its place."""
        name, other = f"results/{key}.json", None
        record = self.read(name)
        if isinstance(record.get("version"), str) and record["version"] != VERSION:
            other = record["version"]
        beside = f"results/{key}-{VERSION}.json"
        if other is not None or (self.folder / beside).exists():
            name, record = beside, self.read(beside)
        is_usable = record.get("version") == VERSION and is_whole(record)
        return Slot(name, record if is_usable else None, other)

    def read(self, name: str) -> Record:
        """As it is stored, or empty if it is missing or no JSON object."""
        path = self.folder / name
        try:
            record = json.loads(path.read_bytes()) if path.is_file() else {}
        except (OSError, ValueError, RecursionError):
            return {}
        if not isinstance(record, dict):
            return {}
        if isinstance(record.get("format"), int) and record["format"] > FORMAT:
            raise InputError(
                f"{path}: format {record['format']} is newer than this voiplan, "
                f"which reads format {FORMAT}; upgrade voiplan"
            )
        return record

    def save(self, name: str, record: Record) -> None:
        disk.write_whole(self.folder / name, json.dumps(record, allow_nan=False))
