"""Policies for ageing systems, beside published results.

    python benchmarks/lifecycle.py DATA [two four five crack scale use]

DATA/lifecycle holds k_out_of_n.json (Bhustali and others) and crack_tables.npz (IMP-MARL).
"""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import voiplan as vp
from harness import duration, show, timed

# No seed that was used in developing the method.
SEED = 3001
# By (k, n), without and with campaigns: the heuristic and the best learned policy (Leroy's thesis).
CRACK = {
    (2, 3): [(12.5, 9.7), (15.1, 13.5)],
    (4, 5): [(25.2, 20.4), (28.6, 26.6)],
    (9, 10): [(63.7, 51.0), (64.5, 58.9)],
    (48, 50): [(268.1, 212.8), (232.7, 160.7)],
    (95, 100): [(262.4, 220.6), (231.5, 144.8)],
}
YEARS, DISCOUNT, STAKE = 30, 0.95, 10_000


def published(folder: Path, name: str) -> dict:
    return json.loads((folder / "lifecycle/k_out_of_n.json").read_text())[name]


def k_out_of_n(case: dict, k: int) -> vp.LifecycleProblem:
    parts = {f"c{i}": vp.MarkovComponent(**each) for i, each in enumerate(case["components"])}
    terms = {
        key: case[key] for key in ("failure_cost", "horizon", "discount_rate", "campaign_cost")
    }
    return vp.LifecycleProblem(vp.k_of_n(k, *parts), parts, **terms)


def small(folder: Path, name: str, seed: int = SEED) -> Iterator[list[object]]:
    case = published(folder, name)
    for k, theirs in case["published_by_k"].items():
        start = time.process_time()
        policy = k_out_of_n(case, int(k)).plan(seed)
        cost, best = policy.expected_cost, theirs.get("sarsop") or theirs["best_learned"]
        low, high = theirs.get("sarsop_bounds_without_horizon", (np.nan, 1))
        yield [
            *(
                name,
                k,
                f"{cost:.2f} ± {policy.standard_error:.2f}",
                best,
                f"{cost / best - 1:+.1%}",
            ),
            f"{cost / policy.lower_bound - 1:.1%}",
            f"{high / low - 1:.1%}" if "sarsop" in theirs else "",
            *(f"{policy.periodic.expected_cost:.1f}", theirs["heuristic"]),
            duration(time.process_time() - start),
        ]


def crack_problem(
    folder: Path, k: int, n: int, campaigns: bool
) -> tuple[vp.LifecycleProblem, dict]:
    """There a repaired crack does not grow in its year, and a year's risk counts with its work."""
    tables = dict(np.load(folder / "lifecycle/crack_tables.npz"))
    part = vp.MarkovComponent(
        [np.eye(30), *tables["transition"]],
        np.column_stack([1 - tables["detection"], tables["detection"]]),
        0.2 if campaigns else 1,
        20,
        initial=tables["initial"],
        after_repair=tables["initial"],
        age=1,
    )
    parts = dict.fromkeys(map(str, range(n)), part)
    terms = {"discount_rate": 1 / DISCOUNT - 1, "campaign_cost": 5 * campaigns, "charge": "failure"}
    problem = vp.LifecycleProblem(vp.k_of_n(k, *parts), parts, STAKE / DISCOUNT, YEARS + 1, **terms)
    return problem, tables


def counts(now: np.ndarray, then: np.ndarray, is_new: np.ndarray, spare: int) -> np.ndarray:
    """The joint chances of the numbers failed before and after a year, capped at `spare` + 1."""
    steps, table = np.eye(spare + 2, k=1), np.zeros((len(now), spare + 2, spare + 2))
    steps[-1, -1] = table[:, 0, 0] = 1
    for p, q, new in zip(*(each.T[:, :, None, None] for each in (now, then, is_new)), strict=True):
        both, failed = np.where(new, p * q, p), steps.T @ table
        fails = (q - both) * table + both * failed
        table = (1 - p - q + both) * table + (p - both) * failed + fails @ steps
    return table


def crack_life(policy: vp.LifecyclePolicy, tables: dict, rng: np.random.Generator) -> tuple:
    """For each year and component: the chances of failure before and after, and the action."""
    state, n = policy.start(), len(policy.repairs)
    beliefs, ages = np.tile(tables["initial"], (n, 1)), np.zeros(n, int)
    now, then, done = np.zeros((3, YEARS, n))
    for year in range(YEARS):
        now[year], outcomes = beliefs[:, -1], {}
        beliefs, ages = (beliefs[:, None] @ tables["transition"][ages])[:, 0], ages + 1
        then[year] = beliefs[:, -1]
        for name, action in state.actions.items():
            i = int(name)
            if action == "repair":
                beliefs[i], ages[i], done[year, i] = tables["initial"], 0, 2
                then[year, i] = beliefs[i, -1]
            else:
                outcomes[name] = seen = int(rng.random() < beliefs[i] @ tables["detection"])
                beliefs[i] *= tables["detection"] if seen else 1 - tables["detection"]
                beliefs[i], done[year, i] = beliefs[i] / beliefs[i].sum(), 1
        state = state.advance(outcomes)
    return now, then, done


def crack_row(folder: Path, k: int, n: int, campaigns: bool, seed: int = SEED) -> list[object]:
    """The benchmark's rule differs from ours only in the risk of a year with a repair. So its score
    is our cost plus the mean difference; the plain mean of the same lives is the check."""
    problem, tables = crack_problem(folder, k, n, campaigns)
    start = time.process_time()
    policy = problem.plan(seed)
    seconds, rng = time.process_time() - start, np.random.default_rng(seed)
    lives = [crack_life(policy, tables, rng) for _ in range(max(60, 1200 // (n + 1)))]
    now, then, done = (np.concatenate(each) for each in zip(*lives, strict=True))
    table = counts(now, then, done == 2, n - k)
    before, after = table[:, -1].sum(axis=1), table[:, :, -1].sum(axis=1)
    theirs = STAKE * np.where(after < before, after, after - before)
    work = np.array([0, 0.2 if campaigns else 1, 20])[done.astype(int)].sum(axis=1)
    work += 5 * campaigns * done.any(axis=1)
    plain, difference = (
        each.reshape(-1, YEARS) @ DISCOUNT ** np.arange(YEARS)
        for each in (work + theirs, theirs - STAKE * table[:, :-1, -1].sum(axis=1))
    )
    error = np.hypot(policy.standard_error, difference.std(ddof=1) / len(lives) ** 0.5)
    return [
        *(f"{k} of {n}", "yes" if campaigns else "no"),
        f"{policy.expected_cost + difference.mean():.2f} ± {error:.2f}",
        *CRACK[k, n][campaigns],
        f"{plain.mean():.1f} ± {plain.std(ddof=1) / len(lives) ** 0.5:.1f}",
        f"{policy.expected_cost:.2f}",
        f"{policy.lower_bound:.1f}",
        duration(seconds),
    ]


def plant(count: int, are_alike: bool) -> vp.LifecycleProblem:
    """Generated: stations in series, each of which needs four of its five units."""
    rng, parts = np.random.default_rng(0), {}
    for i in range(count):
        a, b, price = (0.1, 0.2, 30) if are_alike else rng.uniform([0.05, 0.1, 20], [0.15, 0.3, 40])
        wear = [[1 - a, a, 0], [0, 1 - b, b], [0, 0, 1]]
        parts[str(i)] = vp.MarkovComponent(wear, [[0.9, 0.1], [0.2, 0.8], [0, 1]], 1, price)
    stations = [vp.k_of_n(4, *map(str, range(i, i + 5))) for i in range(0, count, 5)]
    return vp.LifecycleProblem(vp.series(*stations), parts, 100_000, 20, discount_rate=0.05)


def scale() -> Iterator[list[object]]:
    for are_alike in (False, True):
        for count in (100, 1000):
            start = time.process_time()
            policy = plant(count, are_alike).plan(SEED)
            yield [
                *("alike" if are_alike else "all different", f"{count:,}"),
                duration(time.process_time() - start),
                f"{policy.expected_cost:,.0f} ± {policy.standard_error:,.0f}",
                f"{policy.periodic.expected_cost:,.0f}",
                f"{policy.lower_bound:,.0f}",
            ]


def use(folder: Path) -> Iterator[list[object]]:
    policy = k_out_of_n(published(folder, "five"), 3).plan(SEED)

    def life() -> None:
        state = policy.start()
        for _ in range(50):
            state = state.advance({name: 1 for name, a in state.actions.items() if a == "inspect"})

    yield [policy.method, duration(timed(life, 21)[0] / 50)]


def main(folder: Path, parts: list[str]) -> None:
    if names := [name for name in ("two", "four", "five") if name in parts]:
        header = ["system", "k", "cost", "published best", "difference", "our gap", "SARSOP's gap"]
        rows = (row for name in names for row in small(folder, name))
        show([*header, "our periodic rule", "published heuristic", "CPU"], rows)
    if "crack" in parts:
        header = ["system", "campaigns", "score", "heuristic", "best learned", "plain mean"]
        rows = (crack_row(folder, *size, flag) for flag in (False, True) for size in CRACK)
        show([*header, "our own cost", "its bound", "CPU"], rows)
    if "scale" in parts:
        show(["units", "count", "CPU", "cost", "periodic rule", "bound"], scale())
    if "use" in parts:
        show(["search", "actions and advance"], use(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or ["two", "four", "five", "crack", "scale", "use"])
