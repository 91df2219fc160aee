"""The commands, and their flags."""

import inspect
import io
import json
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from voiplan._base.answer import Answer, work_list
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import Listing, printable
from voiplan._base.units import using
from voiplan._base.version import VERSION
from voiplan._cli.terminal import progress_bar, show, tell
from voiplan._files import disk, export
from voiplan._files.sections import Folder
from voiplan._fleet.answers import newly_solved
from voiplan._fleet.run import plan_fleet
from voiplan._questions import QUESTIONS
from voiplan._study.examples import EXAMPLES, write_example
from voiplan._study.load import load_study, study_schema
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
def run(
    study: Annotated[Path, typer.Argument(help="A study file, in TOML.")],
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page to send on.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the work list.")
    ] = None,
    cells: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write a row for each cell of a field.")
    ] = None,
) -> None:
    """Answer the question in a study file."""
    loaded, folder = load_study(study), Folder(study)
    inputs = [study, *map(folder.path, loaded.files())]
    # By the names that an outcome gives its tables.
    tables = {name: path for name, path in {"work list": csv, "cells": cells}.items() if path}
    _check_tables(tables, QUESTIONS[loaded.question].tables)
    _check_outputs(({"report": report} if report else {}) | tables, inputs)
    with progress_bar() as progress:
        outcome = solve_study(loaded, folder, progress)
    _check_tables(tables, outcome.tables)
    offered = outcome.tables | {"work list": lambda: work_list(outcome.result)}
    with using(loaded.units()):
        show(outcome.answers(), as_json, loaded.title)
        for name, path in tables.items():
            export.write_csv(path, offered[name]().without_units(), inputs)
        if report:
            from voiplan._report import page

            with progress_bar("Writing the report") as progress:
                text = page.report(loaded, folder, outcome, progress)
            disk.write_whole(report, text, inputs=inputs)


def _check_tables(wanted: dict[str, Path], offered: Iterable[str]) -> None:
    for name in wanted.keys() - {"work list", *offered}:
        raise InputError(f"{wanted[name]}: this study has no table of {name}; leave out --{name}")


def _check_outputs(outputs: dict[str, Path], inputs: list[Path]) -> None:
    taken: dict[Path, str] = {}
    for name, path in outputs.items():
        if (first := taken.setdefault(path.resolve(), name)) != name:
            raise InputError(f"{path}: the {first} goes there; give the {name} another path")
        disk.refuse_inputs(path, inputs)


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
    as_json: AsJson = False,
) -> None:
    """Solve many studies. A rerun does only what is missing or changed."""
    with progress_bar() as progress:
        plan = plan_fleet(
            studies, out, budget=budget, scheduler=scheduler, workers=workers, progress=progress
        )
    show({"result": plan}, as_json)
    tell("note", f"{newly_solved(plan):,} solved in this run; all results are saved in {out}")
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
        show({"result": keeps_caveats(fitter)(**arguments)}, as_json)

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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell(
                "warning", _with_flags(str(message))
            )
            app(prog_name="voiplan")
    except (InputError, LimitError) as error:
        tell("error", _with_flags(str(error)))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def _with_flags(message: str) -> str:
    """A remedy names its option as a study spells it. For ``voiplan fit`` it becomes the flag."""
    if sys.argv[1:2] != ["fit"]:
        return message
    message = re.sub(r'columns = \{ ([\w ]+) = (".*?") \}', r"--column \1=\2", message)
    message = re.sub(r'\b(decimal|dates|sheet) = (?=")', r"--\1 ", message)
    return re.sub(r"(?:(?<=set )|(?<=, or ))(noise|resolution|initial)\b", r"--\1", message)
