"""One study's work, from files that travel with it to a record of plain data. Workers need no
shared disk."""

import hashlib
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from voiplan._base.answer import Answer, plain
from voiplan._base.caveats import caveats_of, collecting, warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.frontier import Options
from voiplan._base.job import thread_limit
from voiplan._base.question import SetQuestion
from voiplan._base.units import Units, using
from voiplan._base.version import VERSION
from voiplan._files import disk
from voiplan._files.account import accounting
from voiplan._files.sections import Folder, Study
from voiplan._fleet.store import FORMAT, Record
from voiplan._questions import QUESTIONS
from voiplan._study.load import MOST_BYTES, parse_study
from voiplan._study.solve import solve_study


@dataclass(frozen=True)
class Parcel:
    """A study with the files that it names."""

    path: Path
    question: str
    units: Units
    study: bytes
    files: dict[str, bytes]
    budget: float | None

    @classmethod
    def read(cls, path: Path, budget: float | None) -> "Parcel":
        data = disk.read_bytes(path, MOST_BYTES)
        study = parse_study(path, data)
        names = [*study.files(), *study.included(Folder(path))]
        files = {name: disk.read_bytes(Folder(path).path(name)) for name in names}
        shares_budget = isinstance(QUESTIONS[study.question], SetQuestion)
        return cls(
            path, study.question, study.units(), data, files, budget if shares_budget else None
        )

    def key(self) -> str:
        """Of the content alone, so that a study may move."""
        digests = [hashlib.sha256(data).hexdigest() for data in [self.study, *self.files.values()]]
        return hashlib.sha256(json.dumps([digests, self.budget]).encode()).hexdigest()

    def is_answered_by(self, record: Record) -> bool:
        return (record["question"], record["budget"]) == (self.question, self.budget)


def work(parcel: Parcel, threads: int) -> Record:
    with (
        tempfile.TemporaryDirectory() as scratch,
        thread_limit(threads),
        collecting(silent=True) as collector,
    ):
        folder = Folder(parcel.path)
        for number, (name, data) in enumerate(parcel.files.items()):
            folder.copies[name] = Path(scratch, f"{number}.copy")
            folder.copies[name].write_bytes(data)

        def at_home(value: Any) -> Any:
            """With each file's own path in place of its copy's, in all texts."""
            if isinstance(value, dict):
                return {key: at_home(entry) for key, entry in value.items()}
            if isinstance(value, list):
                return [at_home(entry) for entry in value]
            if isinstance(value, str):
                for name, copy in folder.copies.items():
                    value = value.replace(str(copy), str(Folder(parcel.path).path(name)))
            return value

        try:
            study = parse_study(parcel.path, parcel.study)
            with using(parcel.units), accounting() as account:
                record = _solved(study, folder, parcel.budget)
        except (InputError, LimitError) as error:
            raise type(error)(at_home(str(error))) from None
        about = {
            "format": FORMAT,
            "version": VERSION,
            "question": study.question,
            "title": study.title,
        }
        record |= {
            "budget": parcel.budget,
            "warnings": list(collector.warnings),
            "read": account.notes(),
        }
        return about | dict(at_home(record))


def _solved(study: Study, folder: Folder, budget: float | None) -> Record:
    question = QUESTIONS[study.question]
    if budget is not None and isinstance(question, SetQuestion):
        problem = study.build(folder)
        with folder.section("plan"):
            options = question.options(study, problem, budget)
        if options is not None:
            return _record(options, {}, problem)
        warn(
            "its measurements have no price, "
            "so it keeps its own plan and takes nothing from the budget"
        )
    outcome = solve_study(study, folder, None)
    # A policy buys nothing at once.
    choice = (
        question.own_choice(outcome) if isinstance(question, SetQuestion) else Options([], True)
    )
    return _record(choice, outcome.answers(), outcome.result)


def _record(options: Options, answers: dict[str, Answer], checked: object) -> Record:
    return dict(
        plain({**options._asdict(), "answers": answers, "checks": caveats_of(checked).checks})
    )
