"""Solving a study."""

from voiplan._base.caveats import Caveats, collecting, pass_on
from voiplan._base.job import Progress
from voiplan._base.question import Outcome
from voiplan._base.units import using
from voiplan._files.account import accounting
from voiplan._files.sections import Folder, Study
from voiplan._study import hints


def solve_study(study: Study, folder: Folder, progress: Progress | None) -> Outcome:
    """The main answer gets every warning on the way, such as those from reading the files."""
    with using(study.units()), collecting(silent=False) as collector, accounting() as account:
        hints.warn_of_made_up_values(folder.study)
        try:
            outcome = study.solve(folder, progress)
        finally:
            folder.notes = account.notes()
    pass_on([Caveats(warnings=tuple(collector.warnings))], outcome.result)
    return outcome
