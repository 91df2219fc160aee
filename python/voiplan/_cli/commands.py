"""The commands, and their flags."""

import gc
import inspect
import json
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import Listing, printable
from voiplan._base.units import using
from voiplan._base.version import VERSION
from voiplan._cli.outputs import Outputs
from voiplan._cli.process import BAD_INPUT, guarded_streams, own_warnings, quiet_interrupts
from voiplan._cli.terminal import goes_to_file, logged_notes, progress_bar, show, tell, tell_notes
from voiplan._files.account import accounting
from voiplan._files.flags import as_flags
from voiplan._files.sections import Folder
from voiplan._fleet.answers import run_notes
from voiplan._fleet.run import plan_fleet
from voiplan._questions import QUESTIONS
from voiplan._study.examples import EXAMPLES, write_example, write_fresh
from voiplan._study.load import load_study, study_schema
from voiplan._study.new import new_study
from voiplan._study.solve import solve_study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to your data.")
app.add_typer(fit, name="fit")

AsJson = Annotated[bool, typer.Option("--json", help='Print JSON, with the answer under "result".')]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"voiplan {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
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
        rows = [[name, each.about] for name, each in EXAMPLES.items()]
        print(Listing(["example", "shows"], rows).text())
        return
    paths = write_example(name, folder or Path(name))
    print("Wrote the example. Now run:")
    for path in paths:
        if path.suffix == ".toml":
            print(f"  voiplan run {printable(shlex.quote(str(path)))}")


@app.command()
def new(
    question: Annotated[str, typer.Argument(help=f"One of: {', '.join(QUESTIONS)}.")],
    data: Annotated[Path | None, typer.Argument(help="Your table, to fill in its columns.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="By default, study.toml.")
    ] = None,
) -> None:
    """Write a commented study to start from, and show it. Nothing is overwritten."""
    path = out or Path("study.toml")
    text = new_study(question, data, path.parent)
    if out or not goes_to_file():
        write_fresh({path: text}, "name another file with --out")
        run = f"voiplan run {shlex.quote(str(path))}"
        tell("note", f"wrote {path}; change the lines marked EDIT, and then: {run}")
    print("\n".join(map(printable, text.splitlines())))


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A study file, in TOML.")],
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page to send on.")
    ] = None,
    workbook: Annotated[
        Path | None,
        typer.Option(metavar="FILE.xlsx", help="Write the work list, with room for the readings."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the answer's table in full.")
    ] = None,
    cells: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write a row for each cell of a field.")
    ] = None,
) -> None:
    """Answer the question in a study file."""
    loaded, folder = load_study(study), Folder(study)
    flags = {"report": report, "workbook": workbook, "csv": csv, "cells": cells}
    outputs = Outputs(loaded, folder, {flag: path for flag, path in flags.items() if path})
    outputs.check()
    try:
        with progress_bar() as progress:
            outcome = solve_study(loaded, folder, progress)
    finally:
        tell_notes(folder.notes)
    with using(loaded.units()):
        show(outcome.answers(), as_json, loaded, folder.notes)
        sys.stdout.flush()
        outputs.write(outcome)


@app.command()
def fleet(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY.toml...")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the saved results and the work list.")
    ],
    budget: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Split this across the studies.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster that exists.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes, with one core each.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for a worker.")
    ] = 60.0,
    as_json: AsJson = False,
) -> None:
    """Solve many studies. A rerun does only what is missing or changed."""
    with progress_bar() as progress, logged_notes():
        plan = plan_fleet(
            studies,
            out,
            budget=budget,
            scheduler=scheduler,
            workers=workers,
            progress=progress,
            wait=wait,
        )
    show({"result": plan}, as_json)
    tell_notes(run_notes(plan, out))
    for failure in plan.failures:
        tell(
            "error",
            failure.error
            if failure.error.startswith(failure.study)
            else f"{failure.study}: {failure.error}",
        )
    if plan.failures:
        raise typer.Exit(2 if all(failure.is_bad_input for failure in plan.failures) else 1)


@app.command()
def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    print(json.dumps(study_schema(), indent=1))


def _add_fit_command(name: str, fitter: Callable[..., Answer]) -> None:
    """A question's function, with the flag --json after its own."""

    def command(as_json: bool, **arguments: Any) -> None:
        try:
            with accounting() as account:
                answer = keeps_caveats(fitter)(**arguments)
        finally:
            tell_notes(map(_with_flags, account.notes()))
        show({"result": answer}, as_json, read=account.notes())

    flag = inspect.Parameter(
        "as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=AsJson
    )
    parameters = [*inspect.signature(fitter).parameters.values(), flag]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    fit.command(name, help=fitter.__doc__)(command)


for _question in QUESTIONS.values():
    for _name, _fitter in _question.fit_commands.items():
        _add_fit_command(_name, _fitter)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for anything else."""
    # Loading libraries and tables makes no garbage, yet searching them for it, now and on exit,
    # would take half a second.
    gc.set_threshold(100_000)
    with (
        guarded_streams(),
        quiet_interrupts(),
        own_warnings(lambda message: tell("warning", _with_flags(message))),
    ):
        try:
            app(prog_name="voiplan")
        except (InputError, LimitError) as error:
            tell("error", _with_flags(str(error)))
            sys.exit(BAD_INPUT)
        except PermissionError as error:
            tell("error", f"{error.filename}: {error.strerror}; choose another path")
            sys.exit(BAD_INPUT)
        finally:
            gc.freeze()


def _with_flags(message: str) -> str:
    """A remedy names its option as a study spells it. For ``voiplan fit`` it becomes the flag."""
    if sys.argv[1:2] != ["fit"]:
        return message
    message = as_flags(message)
    return re.sub(r"(?:(?<=set )|(?<=, or ))(noise|resolution|initial)\b", r"--\1", message)
