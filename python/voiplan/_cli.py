"""The ``voiplan`` command. Results go to standard output; progress and warnings to standard error."""

import io
import json
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voiplan._answer import Answer
from voiplan._errors import InputError, LimitError, collected_warnings
from voiplan._examples import EXAMPLES, write_example
from voiplan._files import disk, export
from voiplan._fleet.run import plan_fleet
from voiplan._job import Progress
from voiplan._text import Listing, printable

if TYPE_CHECKING:
    from voiplan._study.sections import TableFile

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to your data.")
app.add_typer(fit, name="fit")

AsJson = Annotated[bool, typer.Option("--json", help='Print JSON, with the answer under "result".')]
Noise = Annotated[float, typer.Option(help="The sd of a reading's error.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=YOURS", help="Your own header for a column."),
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
Decimal = Annotated[str | None, typer.Option(help='The decimal mark: "." or ",".')]
Delimiter = Annotated[str | None, typer.Option(help="What parts the cells.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or cp1252.")]


def _tell(kind: str, message: object) -> None:
    for line in str(message).split("\n"):
        print(f"{kind}: {printable(line)}", file=sys.stderr)


@contextmanager
def _progress_bar(task: str = "Planning") -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        number = bar.add_task(task, total=1.0)
        yield lambda fraction: bar.update(number, completed=fraction)


def _show(
    result: Answer, extras: dict[str, Answer], as_json: bool, title: str | None = None
) -> None:
    answers = {"result": result, **extras}
    if as_json:
        print(
            json.dumps({key: answer.to_dict() for key, answer in answers.items()}, allow_nan=False)
        )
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
        print(
            Listing(
                ["example", "shows"], [[name, about] for name, (about, _) in EXAMPLES.items()]
            ).text()
        )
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
) -> None:
    """Answer the question in a study file."""
    from voiplan._study.load import load_study
    from voiplan._study.sections import Folder

    loaded, folder = load_study(study), Folder(study)
    inputs = [study, *map(folder.path, loaded.files())]
    if report and csv and report.resolve() == csv.resolve():
        raise InputError(f"{csv}: the report goes there; give the work list another path")
    for output in filter(None, [report, csv]):
        disk.refuse_inputs(output, inputs)
    with _progress_bar() as progress, collected_warnings(passed_on=True) as cautions:
        outcome = loaded.solve(folder, progress)
    _show(outcome.result, outcome.extras, as_json, loaded.title)
    if csv:
        export.write_csv(csv, outcome.result._work_list(), inputs)
    if report:
        from voiplan._report import page

        with _progress_bar("Writing the report") as progress:
            disk.write_whole(
                report, page.report(loaded, folder, outcome, cautions, progress), inputs=inputs
            )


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
    with _progress_bar() as progress:
        plan = plan_fleet(
            studies, out, budget=budget, scheduler=scheduler, workers=workers, progress=progress
        )
    _show(plan, {}, as_json)
    _tell("note", f"{plan._solved:,} solved in this run; all results are saved in {out}")
    for failure in plan.failures:
        _tell(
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
    from voiplan._study.load import study_schema

    print(json.dumps(study_schema(), indent=1))


def _table_file(path: Path, columns: list[str] | None, **options: Any) -> "TableFile":
    from voiplan._study.sections import TableFile

    if odd := [column for column in columns or [] if "=" not in column]:
        raise InputError(
            f"--column: {odd[0]!r} is not like value=Wall; give our name, then =, then yours"
        )
    own = dict(column.split("=", 1) for column in columns or [])
    # The reader checks the options, and names what is wrong with them.
    return TableFile.model_construct(path=path.name, columns=own, **options)


@fit.command()
def field(
    readings: Annotated[
        Path,
        typer.Argument(help="A table with the columns x, perhaps y and z, and value; or a grid."),
    ],
    model: Annotated[
        str, typer.Option(help="exponential, squared_exponential, matern, spherical or auto.")
    ] = "auto",
    trend: Annotated[bool, typer.Option("--trend", help="Fit a linear trend too.")] = False,
    noise: Noise = 0.0,
    nugget: Annotated[
        float | None, typer.Option(help="The uncorrelated share, if it is known.")
    ] = None,
    grid: Annotated[str | None, typer.Option(help='"x across" or "x down".')] = None,
    columns: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Fit a Gaussian field to readings."""
    from voiplan._study.sections import Folder
    from voiplan._study.sources import axes_of, points_of
    from voiplan._where.fit import fit_field

    folder = Folder(readings)
    source = _table_file(
        readings,
        columns,
        grid=grid,
        sheet=sheet,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )
    table = folder.table(source, ["x", "value"])
    points = points_of(folder, table, axes_of(table))
    _show(
        fit_field(
            points, table.numbers("value"), model=model, noise=noise, trend=trend, nugget=nugget
        ),
        {},
        as_json,
    )


@fit.command()
def degradation(
    records: Annotated[
        Path, typer.Argument(help="A table with the columns unit, time (ages or dates) and level.")
    ],
    power: Annotated[str, typer.Option(help='The power of time, or "fit".')] = "1",
    initial: Annotated[float | None, typer.Option(help="The level of a new unit.")] = None,
    noise: Noise = 0.0,
    resolution: Annotated[
        float, typer.Option(help="The step to which readings are rounded.")
    ] = 0.0,
    installed: Annotated[
        str | None, typer.Option(help="With dates: that on which all units were new.")
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="With dates: hours, days (the default), weeks, months or years."),
    ] = None,
    dates: Annotated[str | None, typer.Option(help='"day first" or "month first".')] = None,
    columns: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Fit a gamma process to inspection records."""
    from voiplan._study.sections import Folder
    from voiplan._study.sources import fit_degradation

    try:
        exponent = None if power == "fit" else float(power)
    except ValueError:
        raise InputError(f'--power: {power!r} is not a number or "fit"') from None
    source = _table_file(
        records,
        columns,
        dates=dates,
        sheet=sheet,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )
    options = {"power": exponent, "initial": initial, "noise": noise, "resolution": resolution}
    _show(
        fit_degradation(
            Folder(records), source, installed=installed, time_unit=time_unit, **options
        ),
        {},
        as_json,
    )


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(
                "warning", _with_flags(str(message))
            )
            app(prog_name="voiplan")
    except (InputError, LimitError) as error:
        _tell("error", _with_flags(str(error)))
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
