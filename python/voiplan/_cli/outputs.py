"""The files that ``voiplan run`` writes. One that fails does not hold back the others."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from voiplan._base.answer import work_list
from voiplan._base.errors import InputError, LimitError
from voiplan._base.question import Outcome
from voiplan._cli.terminal import progress_bar
from voiplan._files import disk, export
from voiplan._files.sections import Folder, Study
from voiplan._questions import QUESTIONS

# What each flag writes. Any other flag writes the question's table of that name, as CSV.
WRITES = {"report": "report", "csv": "work list", "workbook": "workbook"}
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@dataclass(frozen=True)
class Outputs:
    """A study, and the path that each flag gave."""

    study: Study
    folder: Folder
    paths: dict[str, Path]

    @property
    def inputs(self) -> list[Path]:
        return [self.folder.study, *map(self.folder.path, self.study.files())]

    def check(self) -> None:
        """Refuses, before any solving, the flags that cannot be meant."""
        self._check_tables(self.paths, QUESTIONS[self.study.question].tables)
        taken: dict[str, str] = {}
        for flag, path in self.paths.items():
            _check_suffix(flag, path)
            name = WRITES.get(flag, f"table of {flag}")
            if (first := taken.setdefault(os.path.realpath(path), name)) != name:
                raise InputError(f"{path}: the {first} goes there; give the {name} another path")
            # A path that cannot be looked at fails when it is written, after the others.
            if os.path.exists(path):
                disk.refuse_inputs(path, self.inputs)

    def write(self, outcome: Outcome) -> None:
        failures = []
        # The report is the slowest.
        for flag in sorted(self.paths, key=lambda flag: flag == "report"):
            path = self.paths[flag]
            try:
                self._write(flag, path, outcome)
            except (InputError, LimitError) as error:
                failures.append(str(error))
            except OSError as error:
                failures.append(
                    f"{path}: it cannot be written: {error.strerror}; choose another path"
                )
        if failures:
            raise InputError("\n".join(failures))

    def _write(self, flag: str, path: Path, outcome: Outcome) -> None:
        if flag == "report":
            from voiplan._report.page import report

            with progress_bar("Writing the report") as progress:
                page = report(self.study, self.folder, outcome, progress, self._workbook_name)
            disk.write_whole(path, page, inputs=self.inputs)
        elif flag == "workbook":
            from voiplan._report.workbook import write_work

            write_work(path, self.study, self.folder, outcome, self.inputs)
        elif flag == "csv":
            export.write_csv(path, work_list(outcome.result), self.inputs)
        else:
            self._check_tables([flag], outcome.tables)
            export.write_csv(path, outcome.tables[flag]().without_units(), self.inputs)

    @property
    def _workbook_name(self) -> str | None:
        return self.paths["workbook"].name if "workbook" in self.paths else None

    def _check_tables(self, flags: Iterable[str], offered: Iterable[str]) -> None:
        for flag in set(flags) - {*WRITES, *offered}:
            raise InputError(
                f"{self.paths[flag]}: this study has no table of {flag}; leave out --{flag}"
            )


def _check_suffix(flag: str, path: Path) -> None:
    """A file whose name belies its content would not open."""
    suffix = path.suffix.casefold()
    if flag == "workbook":
        if suffix != ".xlsx":
            other = ", or use --csv" * (suffix == ".csv")
            raise InputError(f"{path}: --workbook writes an .xlsx file; end its name so{other}")
    elif flag == "report":
        if suffix in (*WORKBOOKS, ".pdf", ".doc", ".docx"):
            remedy = "use --workbook" if suffix in WORKBOOKS else "print it from a browser"
            raise InputError(
                f"{path}: --report writes a web page; end its name in .html, "
                f"and for {suffix} {remedy}"
            )
    elif suffix in WORKBOOKS:
        other = ", or use --workbook for the work list as a workbook" * (flag == "csv")
        raise InputError(f"{path}: --{flag} writes CSV text; end its name in .csv{other}")
