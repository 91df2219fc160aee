"""Running a fleet."""

import json
import os
from collections.abc import Iterable

from voiplan._base import checks
from voiplan._base.answer import work_list
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, check_progress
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
    wait: float = 60.0,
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
        wait: The seconds to wait whenever the cluster has no worker.

    Returns:
        The work on each asset, with the totals, and the studies that failed.

    Raises:
        InputError: An argument is wrong; `out` cannot be written or another fleet runs there; or
            the cluster does not answer, has no worker, or has another version of voiplan.
        LimitError: There are more than 100,000 studies.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("pump.toml").write_text('''
        ... format = 1
        ... question = "which"
        ... system = { structure = { series = ["pump"] }, failure = 0.1 }
        ... problem = { failure_cost = 1000, repair_cost = 200, inspection_cost = 30 }
        ... ''')
        >>> plan = vp.plan_fleet(["pump.toml"], "plant", budget=50, workers=1)
        >>> plan.assets[0].chosen, round(plan.voi), plan.proven
        (('pump',), 80, True)
    """
    # These bring in pydantic and asyncio, which `import voiplan` leaves alone.
    from voiplan._fleet.cluster import Cluster
    from voiplan._fleet.ledger import Ledger
    from voiplan._fleet.lock import locked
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
    cluster = Cluster(
        scheduler,
        None if workers is None else checks.integer("workers", workers, 1, 1024),
        checks.number("wait", wait, checks.UNBOUNDED),
    )
    check_progress(progress)
    with locked(folder):
        run = Ledger(folder, money)
        run.survey(paths)
        outputs = folder / "fleet.json", folder / "work_list.csv"
        for output in outputs:
            disk.refuse_inputs(output, run.inputs)
        run.solve(cluster, progress)
        plan = run.plan(paths)
        whole = {"format": FORMAT, "result": plan.to_dict()}
        disk.write_whole(outputs[0], json.dumps(whole, allow_nan=False))
        export.write_csv(outputs[1], work_list(plan), ())
    return plan
