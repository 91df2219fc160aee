"""What the command prints."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from voiplan._base.answer import Answer, summaries
from voiplan._base.job import Progress
from voiplan._base.text import printable


def tell(kind: str, message: object) -> None:
    for line in str(message).split("\n"):
        print(f"{kind}: {printable(line)}", file=sys.stderr)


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


def show(answers: dict[str, Answer], as_json: bool, title: str | None = None) -> None:
    if as_json:
        data = {key: answer.to_dict() for key, answer in answers.items()}
        print(json.dumps(data, allow_nan=False))
    else:
        heading = [printable(title)] if title else []
        print("\n\n".join([*heading, *(each.text() for each in summaries(answers.values()))]))
