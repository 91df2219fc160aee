"""The work list as a workbook, which a crew fills in and the next study reads."""

from collections.abc import Iterable
from pathlib import Path

from voiplan._base.errors import InputError
from voiplan._base.question import Outcome
from voiplan._base.version import VERSION
from voiplan._files import disk
from voiplan._files.sections import Folder, Study
from voiplan._files.workbook_out import filled_in, workbook
from voiplan._questions import QUESTIONS
from voiplan._report.opening import opening, read_back


def write_work(
    path: Path, study: Study, folder: Folder, outcome: Outcome, inputs: Iterable[Path]
) -> None:
    work = QUESTIONS[study.question].work(outcome).in_workbook()
    first = opening(study, folder, outcome)
    if filled_in(path, work.blanks):
        raise InputError(
            f"{path}: readings have been entered in it; write the new workbook to another path"
        )
    summary = [
        ("Study", first.title),
        *first.names.items(),
        ("What to do", first.action),
        *((label, f"{fact.figure}. {fact.meaning}") for label, fact in first.facts.items()),
        *(("Warning", text) for text in first.warnings),
        *(("For the crew", text) for text in work.instructions),
        *[("Afterwards", read_back(work.read_back, path.name))] * bool(work.read_back),
        ("Made with", f"voiplan {VERSION}"),
    ]
    disk.write_whole(path, workbook(first.title, work, summary), inputs=inputs)
