"""Saved results, one file for each content of a study's inputs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from voiplan._base.errors import InputError
from voiplan._files import disk
from voiplan._questions import QUESTIONS

FORMAT = 1
Record = dict[str, Any]


class _Option(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    cost: float
    voi: float
    chosen: list[Any]


class _Check(BaseModel):
    name: str
    passed: bool
    text: str


class _Layout(BaseModel):
    """What a whole record holds."""

    question: str
    title: str | None
    options: list[_Option]
    proven: bool
    answers: dict[str, dict[str, Any]]
    warnings: list[str]
    checks: list[_Check] = []


@dataclass(frozen=True)
class Store:
    folder: Path

    def _path(self, key: str) -> Path:
        return self.folder / "results" / f"{key}.json"

    def load(self, key: str) -> Record | None:
        """None for a result that is missing or damaged, which is then found again."""
        path = self._path(key)
        try:
            record: Record = json.loads(path.read_bytes())
            if not record["format"] > FORMAT:
                return record if _Layout.model_validate(record).question in QUESTIONS else None
        except (OSError, ValueError, ValidationError, LookupError, TypeError, RecursionError):
            return None
        raise InputError(
            f"{path}: format {record['format']} is newer than this voiplan, "
            f"which reads format {FORMAT}; upgrade voiplan"
        )

    def save(self, key: str, record: Record) -> None:
        disk.write_whole(self._path(key), json.dumps(record, allow_nan=False))
