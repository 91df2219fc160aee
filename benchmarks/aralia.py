"""The Aralia fault trees: the global metric beside SCRAM, and how far the local metric is proven.

Run it with the folder of the external data sets, and `global` or `local`.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import voiplan as vp
from harness import duration, show, timed

SCRAM_SECONDS, LOCAL_SECONDS = 20, 10


def with_scram(tree: Path) -> float | None:
    line = ["scram", "--bdd", "--probability", "true", "-l", "1", str(tree)]
    try:
        report = subprocess.run(
            line, capture_output=True, text=True, timeout=SCRAM_SECONDS, check=True
        ).stdout
    except subprocess.SubprocessError:
        return None
    return float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report)[0])


def global_ranking(tree: Path) -> float | None:
    try:
        return (
            vp.InspectionProblem(vp.read_openpsa(tree), lambda p: p * (1 - p))
            .rank()
            .failure_probability
        )
    except vp.LimitError:
        return None


def global_rows(trees: list[Path]) -> Iterator[list[object]]:
    totals = [0.0, 0.0]
    for tree in trees:
        (theirs, expected), (ours, found) = (
            timed(partial(with_scram, tree)),
            timed(partial(global_ranking, tree)),
        )
        if expected is not None:
            assert found is not None, tree
            assert abs(found / expected - 1) < 1e-5, tree
            totals = [totals[0] + theirs, totals[1] + ours]
        yield [
            tree.stem,
            duration(theirs) if expected else "no result",
            duration(ours),
            "LimitError" if found is None else f"{found:.6g}",
        ]
    yield [
        "All that SCRAM finishes",
        *map(duration, totals),
        f"{totals[0] / totals[1]:.1f} times faster",
    ]


def local_rows(trees: list[Path]) -> Iterator[list[object]]:
    for tree in trees:
        system = vp.read_openpsa(tree)
        problem = vp.InspectionProblem(system, vp.LocalRepairs(1000, 1))
        try:
            # The diagram is built first, so that all the time goes to the search.
            assert system.failure_probability
            seconds, ranking = timed(partial(problem.rank, time_limit=LOCAL_SECONDS))
        except vp.LimitError:
            yield [tree.stem, "", "LimitError", "", ""]
            continue
        gap = max(high - low for low, high in ranking.bounds.values())
        yield [
            tree.stem,
            duration(seconds),
            ranking.proven,
            f"{max(ranking.voi.values()):.3g}",
            f"{gap:.2g}",
        ]


if __name__ == "__main__":
    files = sorted((Path(sys.argv[1]) / "system/aralia").glob("*.xml"))
    if sys.argv[2] == "global":
        show(["Tree", "SCRAM", "voiplan", "Probability"], global_rows(files))
    else:
        show(["Tree", "Time", "Proven", "Largest VoI", "Widest bounds"], local_rows(files))
