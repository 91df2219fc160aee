"""Sensor placement on a plate that already has 200 readings: the job that users bring.

The level is unknown and the correlation is long, so every cell informs every other. The NumPy
version of 10,000 cells takes minutes, so it is timed for its first sensors alone, each of which
costs the same; ``--whole`` runs all of it.
"""

import sys

import numpy as np
import voiplan as vp
from field import COUNT, FAILURE_COST, NOISE, REPAIR_COST, THRESHOLD, Floats, greedy_with_numpy
from harness import duration, in_fresh_process, show, timed
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

MEAN, MEAN_SD, READINGS = 19.0, 10.0, 200
Survey = tuple[Floats, Floats, Floats, float]


def survey(side: int, seed: int = 0) -> Survey:
    """A generated square plate of 100 mm cells: its cells, the points read, their values, and the
    correlation length."""
    rng, length = np.random.default_rng(seed), 20.0 * side
    cells = 100.0 * np.argwhere(np.ones((side, side)))
    read = cells[rng.choice(len(cells), READINGS, replace=False)]
    covariance = np.exp(-cdist(read, read) / length) + NOISE**2 * np.eye(READINGS)
    deviation = np.linalg.cholesky(covariance) @ rng.normal(size=READINGS)
    return cells, read, MEAN + deviation - deviation.mean(), length


def with_numpy(job: Survey, count: int) -> float:
    cells, read, values, length = job

    def prior(a: Floats, b: Floats) -> Floats:
        return np.exp(-cdist(a, b) / length) + MEAN_SD**2

    factor = cholesky(prior(read, read) + NOISE**2 * np.eye(READINGS), lower=True)
    rows = solve_triangular(factor, prior(read, cells), lower=True)
    mean = MEAN + solve_triangular(factor, values - MEAN, lower=True) @ rows
    return greedy_with_numpy(prior(cells, cells) - rows.T @ rows, mean, count)


def problem(job: Survey) -> vp.SensorProblem:
    cells, read, values, length = job
    prior = vp.GaussianField(cells, MEAN, 1, vp.Exponential(length), mean_sd=MEAN_SD)
    field = prior.condition(read, values, noise=NOISE)
    return vp.SensorProblem(field, THRESHOLD, FAILURE_COST, REPAIR_COST, noise=NOISE)


def planned(side: int, method: str, repeats: int) -> tuple[float, float]:
    """Seconds from readings to plan, and the plan's VoI."""
    job = survey(side)
    return timed(lambda: problem(job).plan(COUNT, method=method).voi, repeats)


def against_numpy(side: int, steps: int) -> tuple[float, list[object]]:
    job = survey(side)
    baseline, expected = timed(lambda: with_numpy(job, steps))
    if steps < COUNT:
        setup, _ = timed(lambda: with_numpy(job, 0))
        baseline = setup + (baseline - setup) * COUNT / steps
    voi = problem(job).plan(steps, method="greedy").voi
    assert abs(voi / expected - 1) < 1e-8, (voi, expected)
    row: list[object] = [f"{side * side:,}", duration(baseline)]
    for threads in "21":
        call = f"surveyed.planned({side}, 'greedy', {15 if side <= 50 else 5})"
        (seconds, _), _ = in_fresh_process(call, VOIPLAN_THREADS=threads)
        row += [duration(seconds), f"{baseline / seconds:,.0f}"]
    return baseline, row


def show_default_plans(baseline: float) -> None:
    rows = []
    for side in 50, 100, 317, 1000:
        (seconds, _), megabytes = in_fresh_process(f"surveyed.planned({side}, 'auto', 1)")
        rows.append(
            [f"{side**2:,}", duration(seconds), f"{seconds / baseline:.2f}", round(megabytes)]
        )
    show(["Cells", "Default plan", "Over NumPy on 2,500", "Peak memory, MB"], rows)


def show_hurried() -> None:
    job = survey(100)
    hurried = problem(job)
    seconds, plan = timed(lambda: hurried.plan(COUNT, time_limit=0.5))
    share = plan.voi / problem(job).plan(COUNT, method="greedy").voi
    print(f"\n10,000 cells, limit 0.5 s: {share:.1%} of greedy's VoI in {duration(seconds)}")
    for side in 100, 317:
        fresh = problem(survey(side))
        planning, _ = timed(lambda fresh=fresh: fresh.plan(COUNT))
        mapping, _ = timed(lambda fresh=fresh: fresh._gain_map([]))
        print(f"{side**2:,} cells: the plan {duration(planning)}, its map {duration(mapping)}")


def show_coarse_to_fine() -> None:
    shares = []
    for side, seed in [(130, 1), (130, 2), (140, 3), (150, 4), (160, 5), (200, 6)]:
        large = problem(survey(side, seed))
        plan = large.plan(COUNT)
        assert plan.coarse_to_fine
        shares.append(f"{plan.voi / large.plan(COUNT, method='greedy').voi:.1%}")
    print("\nCoarse to fine over exact greedy, 16,900 to 40,000 cells:", ", ".join(shares))


def main() -> None:
    baseline, small = against_numpy(50, COUNT)
    _, large = against_numpy(100, COUNT if "--whole" in sys.argv else 1)
    header = ["Cells", "NumPy", "Two threads", "Times faster", "One thread", "Times faster"]
    show(header, [small, large])
    show_default_plans(baseline)
    show_hurried()
    show_coarse_to_fine()


if __name__ == "__main__":
    main()
