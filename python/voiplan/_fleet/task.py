"""One study's work, from files that travel with it to a record of plain data. Workers need no shared disk."""

import hashlib
import json
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from voiplan._answer import plain
from voiplan._errors import InputError, LimitError, collected_warnings, warn
from voiplan._files import disk
from voiplan._fleet.frontier import Option, frontier
from voiplan._fleet.store import FORMAT, Record
from voiplan._job import thread_limit
from voiplan._plan import Plan
from voiplan._search import SetProblem
from voiplan._study.load import MOST_BYTES, parse_study
from voiplan._study.sections import Folder, Outcome, Study
from voiplan._which.answers import Ranking

VERSION = version("voiplan")


@dataclass(frozen=True)
class Parcel:
    """A study with the files that it names."""

    path: Path
    study: bytes
    files: dict[str, bytes]
    budget: float | None

    @classmethod
    def read(cls, path: Path, budget: float | None) -> "Parcel":
        data = disk.read_bytes(path, MOST_BYTES)
        study = parse_study(path, data)
        files = {name: disk.read_bytes(Folder(path).path(name)) for name in study.files()}
        return cls(path, data, files, None if study.question == "when" else budget)

    def key(self) -> str:
        """Of the content alone, so that a study may move."""
        digests = [hashlib.sha256(data).hexdigest() for data in [self.study, *self.files.values()]]
        return hashlib.sha256(json.dumps([digests, self.budget]).encode()).hexdigest()


def work(parcel: Parcel, threads: int) -> Record:
    with (
        tempfile.TemporaryDirectory() as scratch,
        thread_limit(threads),
        collected_warnings() as cautions,
    ):
        folder = Folder(parcel.path)
        for number, (name, data) in enumerate(parcel.files.items()):
            folder.copies[name] = Path(scratch, f"{number}.copy")
            folder.copies[name].write_bytes(data)

        def at_home(message: str) -> str:
            for name, copy in folder.copies.items():
                message = message.replace(str(copy), str(Folder(parcel.path).path(name)))
            return message

        try:
            study = parse_study(parcel.path, parcel.study)
            record = _solved(study, folder, parcel.budget)
        except (InputError, LimitError) as error:
            raise type(error)(at_home(str(error))) from None
        about = {
            "format": FORMAT,
            "version": VERSION,
            "question": study.question,
            "title": study.title,
        }
        return about | record | {"budget": parcel.budget, "warnings": list(map(at_home, cautions))}


def _solved(study: Study, folder: Folder, budget: float | None) -> Record:
    if budget is not None:
        problem: SetProblem[Any] = study.build(folder)
        if problem._prices[problem._allowed].any() or problem._setup_cost([]):
            section = getattr(study, "plan", None)
            settings = (
                section.arguments(
                    "given", "method", "seed", "time_limit", "swarm_size", "swarm_iterations"
                )
                if section
                else {}
            )
            with folder.section("plan"):
                options, proven = frontier(problem, budget, settings)
            return {"options": plain(options), "proven": proven, "answers": {}}
        warn(
            "its measurements have no price, so it keeps its own plan and takes nothing from the budget"
        )
    outcome = study.solve(folder, None)
    answers = {
        key: answer.to_dict()
        for key, answer in {"result": outcome.result, **outcome.extras}.items()
    }
    options, proven = _own_choice(outcome)
    return {"options": plain(options), "proven": proven, "answers": answers}


def _own_choice(outcome: Outcome) -> tuple[list[Option], bool]:
    """What the study advises by its own rule. A policy buys nothing at once."""
    found = outcome.extras.get("plan", outcome.result)
    if isinstance(found, Plan):
        return [Option(found.cost, found.voi, list(found.chosen))], found.proven
    if isinstance(found, Ranking):
        best = found._best()
        chosen = [] if best is None else [best]
        cost = outcome.problem._cost(outcome.problem._numbers("", chosen), [])
        return [Option(cost, found.voi.get(best or "", 0.0), chosen)], found.proven
    return [], True
