"""Sensor placement: against NumPy, by threads and instruction set, and as the plate grows."""

import numpy as np
import voiplan as vp
from harness import duration, in_fresh_process, show, timed
from numpy.typing import NDArray

Floats = NDArray[np.float64]
THRESHOLD, FAILURE_COST, REPAIR_COST = 16.9, 200_000.0, 5_000.0
NOISE, LENGTH, COUNT = 0.1, 300.0, 20


def plate(side: int) -> tuple[Floats, Floats, Floats]:
    """A generated square plate of 100 mm cells, with a wavy mean and a weld every two metres."""
    rng = np.random.default_rng(0)
    x, y = 100.0 * np.array(np.divmod(np.arange(side * side), side))
    phase = rng.uniform(0, 2 * np.pi, 2)
    mean = (
        19.8
        + 0.6 * np.sin(x / 700 + phase[0]) * np.cos(y / 900 + phase[1])
        + rng.normal(0, 0.05, len(x))
    )
    return (
        np.column_stack([x, y]),
        mean,
        rng.uniform(0.95, 1.05, len(x)) * np.where(x % 2000 == 1000, 2, 1),
    )


def with_numpy(points: Floats, mean: Floats, sd: Floats) -> float:
    from scipy.spatial.distance import cdist

    covariance = np.outer(sd, sd) * np.exp(-cdist(points, points) / LENGTH)
    return greedy_with_numpy(covariance, mean, COUNT)


def greedy_with_numpy(covariance: Floats, mean: Floats, count: int) -> float:
    """Greedy placement by the closed form, with Owen's T and rank-one updates."""
    from scipy.special import ndtr, ndtri, owens_t

    sd = np.sqrt(covariance.diagonal())
    h, k = (THRESHOLD - mean) / sd, ndtri(REPAIR_COST / FAILURE_COST)

    def loss(rho: Floats) -> Floats:
        root = np.sqrt(np.maximum(1 - rho * rho, 1e-300))
        wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
        return FAILURE_COST * (0.5 * (ndtr(h) + ndtr(k) - (h * k < 0)) - wedges).sum(axis=1)

    chosen: list[int] = []
    losses = np.zeros(1)
    for _ in range(count):
        variance = covariance.diagonal().copy()
        losses = np.empty(len(h))
        for start in range(0, len(h), 64):
            rows = slice(start, start + 64)
            left = variance - covariance[rows] ** 2 / (variance[rows, None] + NOISE**2)
            losses[rows] = loss(np.sqrt(np.clip(left / sd**2, 0, 1)))
        losses[chosen] = np.inf
        chosen.append(int(losses.argmin()))
        column = covariance[chosen[-1]].copy()
        covariance -= np.outer(column, column / (variance[chosen[-1]] + NOISE**2))
    return float(np.minimum(FAILURE_COST * ndtr(h), REPAIR_COST).sum() - losses.min())


def job(side: int, repeats: int, length: float = LENGTH) -> tuple[float, float]:
    """Seconds from arrays to plan, and the plan's VoI."""
    points, mean, sd = plate(side)

    def solve() -> float:
        field = vp.GaussianField(points, mean, sd, vp.Exponential(length))
        problem = vp.SensorProblem(field, THRESHOLD, FAILURE_COST, REPAIR_COST, noise=NOISE)
        return problem.plan(COUNT, method="greedy").voi

    return timed(solve, repeats)


def settle_the_manifold() -> str:
    cell = np.arange(160)
    points = 100.0 * np.column_stack(np.divmod(cell, 8))
    field = vp.GaussianField(points, 20, np.where(cell // 8 == 10, 2, 1), vp.Exponential(100))
    problem = vp.SensorProblem(field, THRESHOLD, FAILURE_COST, REPAIR_COST)
    seconds, plan = timed(lambda: problem.plan(5, method="exact"), 5)
    return (
        f"Best 5 of 160: {sorted(plan.chosen)}, {plan.voi:.3f}, "
        f"proven {plan.proven}, {duration(seconds)}"
    )


def main() -> None:
    baseline, expected = timed(lambda: with_numpy(*plate(50)))
    rows = [["NumPy and SciPy", 1, duration(baseline), 1]]
    for level, threads in [("avx512", "2"), ("avx512", "1"), ("avx2", "2"), ("avx2", "1")]:
        settings = {"VOIPLAN_SIMD": level, "VOIPLAN_THREADS": threads}
        if in_fresh_process("voiplan._core.simd_level()", **settings)[0] == level:
            (seconds, voi), _ = in_fresh_process("field.job(50, 15)", **settings)
            assert abs(voi / expected - 1) < 1e-9, (voi, expected)
            rows.append(
                [f"voiplan, {level}", threads, duration(seconds), f"{baseline / seconds:,.0f}"]
            )
    show(["Code", "Threads", "Time", "Times faster"], rows)

    rows = []
    for side, length in [(50, 3000), (100, LENGTH), (317, LENGTH)]:
        (seconds, _), megabytes = in_fresh_process(f"field.job({side}, 5, {length})")
        rows.append([f"{side * side:,}", f"{length:g}", duration(seconds), f"{megabytes:.0f} MB"])
    show(["Cells", "Correlation length", "Time", "Peak memory"], rows)
    print("\n" + settle_the_manifold())


if __name__ == "__main__":
    main()
