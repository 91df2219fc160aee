"""Running a fleet."""

import json
import os
from collections.abc import Iterable

from voiplan._base import checks
from voiplan._base.answer import work_list
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress
from voiplan._files import disk, export
from voiplan._fleet.answers import FleetPlan

MOST_STUDIES = 100_000


@keeps_caveats
def plan_fleet(
    studies: Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    budget: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> FleetPlan:
    """Solve many study files on Dask, and split one budget across them. It needs the extra "fleet".

    Each result is saved as it finishes, and a rerun does only what is missing or changed. A study
    that fails is listed in `failures`, and the others go on. In a script, call this under ``if
    __name__ == "__main__":``, as the workers import the script again.

    Args:
        studies: Their paths. One that is named twice counts once.
        out: The folder for the saved results, ``fleet.json`` and ``work_list.csv``.
        budget: The money for all. It takes the place of each study's stopping rule.
        scheduler: The address of a Dask cluster. By default, a local one starts on loopback.
        workers: The processes of the local cluster, with one core each. By default, all the cores
            are used.
        progress: Called with the fraction of the studies that are done.
    """
    # These bring in pydantic, which `import voiplan` leaves alone.
    from voiplan._fleet.ledger import Ledger
    from voiplan._fleet.store import FORMAT

    given = [checks.path("studies", study) for study in checks.listed("studies", studies)]
    if len(given) > MOST_STUDIES:
        raise LimitError(f"studies: they are past the limit of {MOST_STUDIES:,}; split the fleet")
    paths, folder = (
        list({os.path.realpath(path): path for path in given}.values()),
        checks.path("out", out),
    )
    money = checks.optional_number("budget", budget, checks.NON_NEGATIVE)
    if not paths or (scheduler is not None and workers is not None):
        raise InputError("give one study or more, and at most one of scheduler and workers")
    run = Ledger(
        folder,
        money,
        None if workers is None else checks.integer("workers", workers, 1, 1024),
        scheduler,
    )
    run.survey(paths)
    outputs = folder / "fleet.json", folder / "work_list.csv"
    for output in outputs:
        disk.refuse_inputs(output, run.inputs)
    run.solve(progress)
    plan = run.plan(paths)
    disk.write_whole(
        outputs[0], json.dumps({"format": FORMAT, "result": plan.to_dict()}, allow_nan=False)
    )
    export.write_csv(outputs[1], work_list(plan), ())
    return plan
