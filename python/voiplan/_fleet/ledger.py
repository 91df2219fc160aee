"""The state of a fleet's run: what is saved, what is missing, and what has failed."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

from voiplan._errors import InputError, LimitError, warn
from voiplan._fleet.answers import Asset, Failure, FleetPlan, Maintained
from voiplan._fleet.cluster import run_tasks
from voiplan._fleet.frontier import Option
from voiplan._fleet.split import split
from voiplan._fleet.store import Record, Store
from voiplan._fleet.task import Parcel, work
from voiplan._job import Progress
from voiplan._study.sections import Folder


class Ledger:
    def __init__(
        self, folder: Path, budget: float | None, workers: int | None, scheduler: str | None
    ) -> None:
        self.store, self.budget, self.workers, self.scheduler = (
            Store(folder),
            budget,
            workers,
            scheduler,
        )
        self.keys: dict[Path, str] = {}
        self.inputs: list[Path] = []
        # By key, what is kept of each result in memory.
        self.records: dict[str, Record] = {}
        self.errors: dict[Path | str, BaseException] = {}
        self.solved = 0

    def survey(self, paths: list[Path]) -> None:
        """Finds each study's key, and takes up the results that are saved."""
        for path in paths:
            self.inputs.append(path)
            try:
                parcel = Parcel.read(path, self.budget)
                self.inputs += map(Folder(path).path, parcel.files)
                if record := self.store.load(key := parcel.key()):
                    self._keep(key, record)
                self.keys[path] = key
            except (InputError, LimitError) as error:
                self.errors[path] = error

    def solve(self, progress: Progress | None) -> None:
        missing = {
            key: path for path, key in reversed(self.keys.items()) if key not in self.records
        }

        def parcels() -> Iterator[tuple[str, Parcel]]:
            """Read again as they are handed out, so that not all are held at once."""
            for key, path in reversed(missing.items()):
                try:
                    parcel = Parcel.read(path, self.budget)
                    if parcel.key() != key:
                        raise InputError(
                            f"{path}: it or its files changed during the run; run again"
                        )
                    yield key, parcel
                except (InputError, LimitError) as error:
                    self.errors[key] = error

        if not missing:
            return
        with contextlib.closing(
            run_tasks(work, parcels(), len(missing), self.scheduler, self.workers)
        ) as outcomes:
            for done, (key, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, BaseException):
                    self.errors[key] = outcome
                else:
                    self.store.save(key, outcome)
                    self._keep(key, outcome)
                    self.solved += 1
                if progress:
                    progress(done / len(missing))

    def _keep(self, key: str, record: Record) -> None:
        self.records[key] = record if record["question"] == "when" else record | {"answers": {}}

    def plan(self, paths: list[Path]) -> FleetPlan:
        bought, maintenance, failures = [], [], []
        for path in paths:
            key = self.keys.get(path, "")
            if (record := self.records.get(key)) is None:
                error = self.errors.get(path) or self.errors[key]
                is_ours = isinstance(error, InputError | LimitError)
                failures.append(
                    Failure(
                        str(path),
                        str(error) if is_ours else f"{type(error).__name__}: {error}",
                        is_ours,
                    )
                )
                continue
            for caution in record["warnings"]:
                warn(f"{path}: {caution}")
            if record["question"] == "when":
                policy = record["answers"]["result"]
                first = policy["first_action"]
                maintenance.append(
                    Maintained(
                        str(path),
                        record["title"],
                        policy["cost_rate"],
                        first["kind"],
                        float(first["time"]),
                        f"results/{key}.json",
                    )
                )
            else:
                bought.append(
                    (
                        path,
                        key,
                        record,
                        [
                            Option(option["cost"], option["voi"], option["chosen"])
                            for option in record["options"]
                        ],
                    )
                )

        picks, proven, marginal = [0] * len(bought), True, None
        if self.budget is not None:
            picks, proven, marginal = split([options for *_, options in bought], self.budget)
        assets = []
        for (path, key, record, options), pick in zip(bought, picks, strict=True):
            cost, voi, chosen = options[pick]
            items = tuple(tuple(item) if isinstance(item, list) else item for item in chosen)
            assets.append(
                Asset(
                    str(path),
                    record["title"],
                    record["question"],
                    items,
                    voi,
                    cost,
                    f"results/{key}.json",
                )
            )
        assets.sort(
            key=lambda asset: (
                not asset.chosen,
                -asset.voi / asset.cost if asset.cost else -math.inf,
                -asset.voi,
            )
        )
        return FleetPlan(
            math.fsum(asset.voi for asset in assets),
            math.fsum(asset.cost for asset in assets),
            self.budget,
            proven and not failures and all(record["proven"] for _, _, record, _ in bought),
            marginal,
            tuple(assets),
            tuple(maintenance),
            tuple(failures),
            self.solved,
        )
