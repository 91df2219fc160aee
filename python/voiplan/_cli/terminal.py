"""What the command prints."""

import json
import logging
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from voiplan._base.answer import Answer, summaries
from voiplan._base.job import Progress
from voiplan._base.text import printable
from voiplan._files.sections import Study

# The top-level keys that the JSON repeats.
ABOUT = ("asset", "author", "currency", "length_unit", "time_unit", "level_unit")


def tell(kind: str, message: object) -> None:
    for line in str(message).split("\n"):
        print(f"{kind}: {printable(line)}", file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("note", record.getMessage())


@contextmanager
def logged_notes() -> Iterator[None]:
    """What the library logs while it works, such as what it waits for, is told as notes."""
    logger, handler = logging.getLogger("voiplan"), _Notes()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(task: str = "Planning") -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        number = bar.add_task(task, total=1.0)
        yield lambda fraction: bar.update(number, completed=fraction)


def goes_to_file() -> bool:
    """Whether standard output is a file, as after ``> study.toml``."""
    try:
        return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    except OSError:
        return False


def tell_notes(notes: Iterable[str]) -> None:
    for note in notes:
        tell("note", note)


def show(
    answers: dict[str, Answer], as_json: bool, study: Study | None = None, read: Sequence[str] = ()
) -> None:
    """The answers, under the study's names. `read` is the account of its files."""
    if as_json:
        about = study.arguments(*ABOUT) if study else {}
        data = {key: answer.to_dict() for key, answer in answers.items()}
        further = {"study": about, "read": list(read)}
        print(json.dumps(data | {k: v for k, v in further.items() if v}, allow_nan=False))
        return
    heading = []
    if study:
        names = {"": study.title, "Asset: ": study.asset, "Author: ": study.author}
        heading = [label + printable(name) for label, name in names.items() if name]
    parts = ["\n".join(heading), *(each.text() for each in summaries(answers.values()))]
    print("\n\n".join(filter(None, parts)))
