"""The ``voiplan`` command. Results go to standard output; progress and warnings to standard error."""

import io
import json
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from voiplan._answer import Answer
from voiplan._errors import InputError, LimitError
from voiplan._examples import EXAMPLES, write_example
from voiplan._job import Progress
from voiplan._text import Listing, printable

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to your data.")
app.add_typer(fit, name="fit")
AsJson = Annotated[bool, typer.Option("--json", help='Print JSON, with the answer under "result".')]


def _tell(kind: str, message: object) -> None:
    for line in str(message).split("\n"):
        print(f"{kind}: {printable(line)}", file=sys.stderr)


@contextmanager
def _progress_bar() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Planning", total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def _show(result: Answer, extras: dict[str, Answer], as_json: bool, title: str | None = None) -> None:
    answers = {"result": result, **extras}
    if as_json:
        print(json.dumps({key: answer.to_dict() for key, answer in answers.items()}, allow_nan=False))
    else:
        heading = [printable(title)] if title else []
        print("\n\n".join([*heading, *map(str, answers.values())]))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"voiplan {version('voiplan')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Which measurements are worth their price."""


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="By default, the example's name.")
    ] = None,
) -> None:
    """Write an example study with its data."""
    if name is None:
        print(Listing(["example", "shows"], [[name, about] for name, (about, _) in EXAMPLES.items()]).text())
        return
    paths = write_example(name, folder or Path(name))
    print("Wrote the example. Now run:")
    for path in paths:
        if path.suffix == ".toml":
            print(f"  voiplan run {printable(shlex.quote(str(path)))}")


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A study file, in TOML.")], as_json: AsJson = False
) -> None:
    """Answer the question in a study file."""
    from voiplan._study.load import load_study
    from voiplan._study.sections import Folder

    loaded = load_study(study)
    with _progress_bar() as progress:
        outcome = loaded.solve(Folder(study), progress)
    _show(outcome.result, outcome.extras, as_json, loaded.title)


@fit.command()
def degradation(
    records: Annotated[Path, typer.Argument(help="A table with the columns unit, time and level.")],
    power: Annotated[str, typer.Option(help='The power of time, or "fit".')] = "1",
    initial: Annotated[float | None, typer.Option(help="The level of a new unit.")] = None,
    noise: Annotated[float, typer.Option(help="The sd of a reading's error.")] = 0.0,
    resolution: Annotated[float, typer.Option(help="The step to which readings are rounded.")] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Fit a gamma process to inspection records."""
    from voiplan._study.sections import Folder, TableFile
    from voiplan._study.sources import fit_degradation

    try:
        exponent = None if power == "fit" else float(power)
    except ValueError:
        raise InputError(f'--power: {power!r} is not a number or "fit"') from None
    options = {"power": exponent, "initial": initial, "noise": noise, "resolution": resolution}
    _show(fit_degradation(Folder(records), TableFile(path=records.name), **options), {}, as_json)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            app(prog_name="voiplan")
    except (InputError, LimitError) as error:
        _tell("error", error)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
