"""Binary systems: a dense joint table against NumPy, and large series-parallel systems."""

import numpy as np
import voiplan as vp
from harness import duration, in_fresh_process, show, timed
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FAILURE_COST, FALSE_ALARM, FALSE_SILENCE = 300.0, 0.02, 0.1


def dense_system(count: int) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """Generated: twice as many cut sets as components, a mixture of three severities, and repair
    costs."""
    rng = np.random.default_rng(0)
    states, failed, joint = (
        np.arange(2**count, dtype=np.int32),
        np.zeros(2**count, bool),
        np.zeros(2**count),
    )
    for _ in range(2 * count):
        cut = int(sum(1 << i for i in rng.choice(count, rng.integers(2, 4), replace=False)))
        failed |= states & cut == cut
    for weight, severity in [(0.9, 0.02), (0.09, 0.1), (0.01, 0.4)]:
        part = np.array([weight])
        for p in severity * rng.uniform(0.5, 1.5, count):
            part = np.concatenate([part * (1 - p), part * p])
        joint += part
    return failed, joint, rng.uniform(0.5, 2.0, count)


def with_numpy(failed: NDArray[np.bool_], joint: Floats, prices: Floats) -> list[float]:
    """Each component's VoI, by the fast transforms for each outcome."""

    def halves(table: Floats, bit: int) -> Floats:
        return table.reshape(-1, 2, 1 << bit).swapaxes(0, 1)

    signs, bills = failed.astype(float), np.zeros(len(joint))
    for bit, price in enumerate(prices):
        halves(signs, bit)[1] -= halves(signs, bit)[0]
        halves(bills, bit)[0] += price

    def least_loss(weights: Floats) -> float:
        table = weights.copy()
        for bit in range(len(prices)):
            low, high = halves(table, bit)
            low += high
        mass = table[0]
        table *= signs
        for bit in range(len(prices)):
            low, high = halves(table, bit)
            high += low
        return float((FAILURE_COST * table + mass * bills).min())

    prior, values = least_loss(joint), []
    for bit in range(len(prices)):
        alarm = joint.copy()
        low, high = halves(alarm, bit)
        low *= FALSE_ALARM
        high *= 1 - FALSE_SILENCE
        values.append(prior - least_loss(alarm) - least_loss(joint - alarm))
    return values


def dense_job(count: int, repeats: int) -> tuple[float, list[float]]:
    """Seconds from arrays to ranking, and each component's VoI."""
    failed, joint, prices = dense_system(count)
    names = [f"c{i}" for i in range(count)]

    def solve() -> list[float]:
        system = vp.BinarySystem(vp.truth_table(names, failed), components=names, joint=joint)
        decision = vp.LocalRepairs(FAILURE_COST, dict(zip(names, prices, strict=True)))
        ranking = vp.InspectionProblem(
            system, decision, false_alarm=FALSE_ALARM, false_silence=FALSE_SILENCE
        ).rank()
        assert ranking.proven
        return [ranking.voi[name] for name in names]

    return timed(solve, repeats)


def series_parallel(count: int) -> vp.InspectionProblem:
    """Generated: a random nest of series and parallel parts, with unequal probabilities and
    costs."""
    rng, names = np.random.default_rng(count), [f"c{i}" for i in range(count)]

    def nest(members: list[str], in_series: bool) -> object:
        if len(members) == 1:
            return members[0]
        ways = min(len(members), rng.integers(4, 9) if in_series else 2)
        cuts = np.sort(rng.choice(np.arange(1, len(members)), ways - 1, replace=False))
        return (vp.series if in_series else vp.parallel)(
            *(nest(part.tolist(), not in_series) for part in np.split(np.array(members), cuts))
        )

    system = vp.BinarySystem(
        nest(names, True), failure=dict(zip(names, rng.uniform(0.005, 0.1, count), strict=True))
    )
    decision = vp.LocalRepairs(1000, dict(zip(names, rng.uniform(0.5, 2, count), strict=True)))
    return vp.InspectionProblem(
        system, decision, false_alarm=FALSE_ALARM, false_silence=FALSE_SILENCE
    )


def main() -> None:
    arrays = dense_system(22)
    baseline, expected = timed(lambda: with_numpy(*arrays))
    rows = [["NumPy, 22 components", 1, duration(baseline), 1, ""]]
    for count, threads in [(22, 2), (22, 1), (26, 2)]:
        (seconds, values), megabytes = in_fresh_process(
            f"system.dense_job({count}, {5 if count == 22 else 1})", VOIPLAN_THREADS=str(threads)
        )
        assert count != 22 or np.allclose(values, expected, rtol=0, atol=1e-9)
        ratio = f"{baseline / seconds:.0f}" if count == 22 else ""
        rows.append(
            [
                f"voiplan, {count} components",
                threads,
                duration(seconds),
                ratio,
                f"{megabytes:,.0f} MB",
            ]
        )
    show(["Code", "Threads", "Time", "Times faster", "Peak memory"], rows)
    runs = {
        count: timed(lambda count=count: series_parallel(count).rank(), 3) for count in (120, 1200)
    }
    show(
        ["Components", "Time", "Proven"],
        [[count, duration(seconds), found.proven] for count, (seconds, found) in runs.items()],
    )


if __name__ == "__main__":
    main()
