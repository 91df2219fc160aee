"""The design of a load test on the example bridge: against NumPy, in seconds of CPU on one
thread."""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import voiplan as vp
from harness import duration, show
from voiplan._base.job import job
from voiplan._files.sections import Folder
from voiplan._study.examples import write_example
from voiplan._study.load import load_study

SAMPLES, BATCH, REPAIR_COST = 10_000, 100, 15_000
T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def bridge(*, is_plain: bool) -> vp.MonitoringProblem:
    """A plain one has errors that follow the mean prediction, and one draw of each life."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_example("bridge", Path(folder))[0]
        text = study.read_text().replace("samples = 2000", f"samples = {SAMPLES}")
        study.write_text(text.replace('"instance"', "true") if is_plain else text)
        problem = load_study(study).build(Folder(study))
    assert isinstance(problem, vp.MonitoringProblem)
    if is_plain:
        problem._curve = None
    return problem


def with_numpy(problem: vp.MonitoringProblem, chosen: tuple[str, ...]) -> tuple[float, float]:
    """The seconds for one design on the core's samples and bounds, which are not timed, and its
    VoI."""
    ensemble, life = problem._ensemble, problem._life
    read = np.outer(np.isin(ensemble.sensors, chosen), np.isin(ensemble.load_cases, chosen))
    bounds = [check[3:5] for check in ensemble.falsify(np.where(read, 0, np.nan)).readings]
    samples = ensemble._handle.samples(*problem._sampling, job())
    readings, truths = samples.readings.reshape(SAMPLES, -1)[:, read.ravel()], samples.truths
    predictions, orders = ensemble.predictions[:, read].T.copy(), np.argsort(life.T)
    costs = REPAIR_COST / 1.01 ** np.sort(life.T)

    def value() -> float:
        totals = np.zeros(SAMPLES)
        for start in range(0, SAMPLES, BATCH):
            kept = np.ones((BATCH, len(life)), bool)
            for reading, prediction, (low, high) in zip(
                readings[start : start + BATCH].T, predictions, bounds, strict=True
            ):
                kept &= (prediction >= reading[:, None] - high) & (
                    prediction <= reading[:, None] - low
                )
            kept[np.arange(BATCH), truths[start : start + BATCH]] = False
            kept[kept.sum(axis=1) < 19] = True
            wanted = ((kept.sum(axis=1) + 1) // 20).astype(np.int16)[:, None]
            for order, cost in zip(orders, costs, strict=True):
                totals[start : start + BATCH] += cost[
                    (kept.take(order, axis=1).cumsum(axis=1, dtype=np.int16) >= wanted).argmax(
                        axis=1
                    )
                ]
        left = REPAIR_COST * life.shape[1] - problem.cost(chosen)
        return float(np.exp(np.log(left - totals).mean()) - left + problem.prior_loss)

    return timed(value)


def main() -> None:
    warnings.simplefilter("ignore")
    problem = bridge(is_plain=True)
    seconds, plan = timed(partial(problem.plan, method="backward", threads=1))
    # Elimination values every design that is one item smaller than each on its way.
    way = sorted(
        (design for design in plan.curve if design.measurements),
        key=lambda design: len(design.chosen),
    )
    counts = np.array([len(design.chosen) for design in way])
    runs = [
        (design, *with_numpy(problem, design.chosen))
        for design in (way[0], way[len(way) // 2], way[-1])
    ]
    assert all(abs(voi - design.voi) < 1e-3 for design, _, voi in runs)
    each = np.interp(
        [design.measurements for design in way],
        [run[0].measurements for run in runs],
        [run[1] for run in runs],
    )
    baseline = float(each @ counts)
    example = timed(partial(bridge(is_plain=False).plan, method="backward", threads=1))[0]
    rows = [
        [f"NumPy, from 3 of {counts.sum()} designs", f"{baseline:,.0f} s", 1],
        ["voiplan", duration(seconds), f"{baseline / seconds:.0f}"],
        ["voiplan, with the lives' errors integrated", duration(example), ""],
    ]
    show(["Code", "CPU time", "Times faster"], rows)


if __name__ == "__main__":
    main()
