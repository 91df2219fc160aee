"""The state of a fleet's run: what is saved, what is missing, and what has failed."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

from voiplan._base.caveats import record_check, warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.frontier import Option
from voiplan._base.job import Progress
from voiplan._base.question import PolicyQuestion, SetQuestion
from voiplan._base.text import counted, some
from voiplan._base.units import Units
from voiplan._base.version import VERSION
from voiplan._files.sections import Folder
from voiplan._fleet.answers import Asset, Failure, FleetPlan, Maintained
from voiplan._fleet.cluster import Cluster, run_tasks
from voiplan._fleet.split import split
from voiplan._fleet.store import Record, Store
from voiplan._fleet.task import Parcel, work
from voiplan._fleet.workers import log
from voiplan._questions import QUESTIONS


class Ledger:
    def __init__(self, folder: Path, budget: float | None) -> None:
        self.store, self.budget = Store(folder), budget
        self.keys: dict[Path, str] = {}
        self.units: dict[str, Units] = {}
        # Each currency that the totals would add up, with the first study that states it.
        self.currencies: dict[str, Path] = {}
        self.inputs: list[Path] = []
        # By key, the file of each result, and what is kept of it in memory.
        self.names: dict[str, str] = {}
        self.records: dict[str, Record] = {}
        self.errors: dict[Path | str, BaseException] = {}
        self.solved = 0

    def survey(self, paths: list[Path]) -> None:
        """Finds each study's key, and takes up the results that are saved."""
        outdated: dict[str, str] = {}
        for path in paths:
            self.inputs.append(path)
            try:
                parcel = Parcel.read(path, self.budget)
                self.inputs += map(Folder(path).path, parcel.files)
                slot = self.store.find(key := parcel.key())
            # Whatever one study does, the others go on.
            except Exception as error:
                self.errors[path] = error
                continue
            self.keys[path], self.names[key] = key, slot.name
            self.units[str(path)] = parcel.units
            if parcel.units.money and isinstance(QUESTIONS[parcel.question], SetQuestion):
                self._take_currency(parcel.units.money, path)
            if slot.record and parcel.is_answered_by(slot.record):
                self._keep(key, slot.record)
            elif slot.other_version is not None:
                outdated[key] = slot.other_version
        if outdated:
            log.warning(
                f"solving again for {counted(len(outdated), 'saved result')} of voiplan "
                f"{some(sorted(set(outdated.values())))}, as this is {VERSION}; the old files stay"
            )

    def _take_currency(self, currency: str, path: Path) -> None:
        for other, first in self.currencies.items():
            if other != currency:
                raise InputError(
                    f"{path}: its currency is {currency!r}, and that of {first} is {other!r}; "
                    "a fleet adds up money, so state all costs in one currency"
                )
        self.currencies.setdefault(currency, path)

    def solve(self, cluster: Cluster, progress: Progress | None) -> None:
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
                except Exception as error:
                    self.errors[key] = error

        if not missing:
            return
        with contextlib.closing(run_tasks(work, parcels(), len(missing), cluster)) as outcomes:
            for done, (key, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, BaseException):
                    self.errors[key] = outcome
                elif outcome["version"] != VERSION:
                    self.errors[key] = InputError(
                        f"its worker has voiplan {outcome['version']}, and this is {VERSION}; "
                        "install the same version on every worker"
                    )
                else:
                    self.store.save(self.names[key], outcome)
                    self._keep(key, outcome)
                    self.solved += 1
                if progress:
                    progress(done / len(missing))

    def _keep(self, key: str, record: Record) -> None:
        is_policy = isinstance(QUESTIONS[record["question"]], PolicyQuestion)
        self.records[key] = record if is_policy else record | {"answers": {}}

    def _failure(self, path: Path) -> Failure:
        error = self.errors.get(path) or self.errors[self.keys[path]]
        is_ours = isinstance(error, InputError | LimitError)
        message = str(error) if is_ours else f"{type(error).__name__}: {error}"
        return Failure(str(path), message, is_ours)

    def plan(self, paths: list[Path]) -> FleetPlan:
        bought, maintenance, failures, warnings = [], [], [], {}
        questions: dict[str, SetQuestion] = {}
        for path in paths:
            if (record := self.records.get(self.keys.get(path, ""))) is None:
                failures.append(self._failure(path))
                continue
            _pass_on_caveats(path, record)
            warnings[str(path)] = record["warnings"]
            question = QUESTIONS[record["question"]]
            if isinstance(question, PolicyQuestion):
                upkeep = question.upkeep(record["answers"]["result"])
                maintenance.append(
                    Maintained(str(path), record["title"], *upkeep, self._saved(path))
                )
            elif isinstance(question, SetQuestion):
                questions[question.name] = question
                bought.append(path)

        assets, proven, marginal = self._assets(bought)
        return FleetPlan(
            voi=math.fsum(asset.voi for asset in assets),
            cost=math.fsum(asset.cost for asset in assets),
            budget=self.budget,
            proven=proven and not failures,
            marginal_voi=marginal,
            assets=tuple(sorted(assets, key=_rank)),
            maintenance=tuple(maintenance),
            failures=tuple(failures),
            _solved=self.solved,
            _verbs={name: question.verb for name, question in questions.items()},
            _question_notes=tuple(
                each.fleet_note for each in questions.values() if each.fleet_note
            ),
            _study_warnings=warnings,
            _study_units=self.units,
            _units=Units(next(iter(self.currencies), None)),
            _read=tuple(note for each in self.records.values() for note in each.get("read", ())),
        )

    def _saved(self, path: Path) -> str:
        return self.names[self.keys[path]]

    def _assets(self, paths: list[Path]) -> tuple[list[Asset], bool, float | None]:
        """What each study buys, whether that is proven best, and the VoI of more budget."""
        records = [self.records[self.keys[path]] for path in paths]
        frontiers = [
            [Option(each["cost"], each["voi"], each["chosen"]) for each in record["options"]]
            for record in records
        ]
        picks, proven, marginal = [0] * len(paths), True, None
        if self.budget is not None:
            picks, proven, marginal = split(frontiers, self.budget)
        assets = []
        for path, record, options, pick in zip(paths, records, frontiers, picks, strict=True):
            cost, voi, chosen = options[pick]
            items = tuple(tuple(item) if isinstance(item, list) else item for item in chosen)
            title, question = record["title"], record["question"]
            assets.append(Asset(str(path), title, question, items, voi, cost, self._saved(path)))
        return assets, proven and all(record["proven"] for record in records), marginal


def _pass_on_caveats(path: Path, record: Record) -> None:
    """A study's checks and warnings become the fleet's, under the study's name."""
    checks = record.get("checks", [])
    for check in checks:
        record_check(check["name"], check["passed"], f"{path}: {check['text']}")
    failed = {check["text"] for check in checks if not check["passed"]}
    for warning in record["warnings"]:
        if warning not in failed:
            warn(f"{path}: {warning}")


def _rank(asset: Asset) -> tuple[bool, float, float]:
    """The most VoI for its cost comes first."""
    return not asset.chosen, -asset.voi / asset.cost if asset.cost else -math.inf, -asset.voi
