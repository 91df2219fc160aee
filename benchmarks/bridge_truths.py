"""The example bridge's plan, followed on 500 finite-element structures that are not in its
ensemble. `examples/bridge.py` generates them."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import voiplan as vp
from harness import show
from voiplan._base.job import job
from voiplan._ensemble.example import unpacked
from voiplan._files.sections import Folder
from voiplan._study.examples import write_example
from voiplan._study.load import load_study

# The tests on each structure, each with its own errors.
REPEATS = 4
REPAIR_COST, FAILURE_COST, RATE = 15_000, 150_000, 0.01


def example(extra: str = "") -> vp.MonitoringProblem:
    """With more keys in its [problem]."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_example("bridge", Path(folder))[0]
        study.write_text(study.read_text().replace("[problem]\n", f"[problem]\n{extra}\n"))
        problem = load_study(study).build(Folder(study))
    assert isinstance(problem, vp.MonitoringProblem)
    return problem


def compare(name: str, problem: vp.MonitoringProblem) -> list[object]:
    plan, ensemble, curve = problem.plan(method="backward"), problem._ensemble, problem._curve
    with Path(__file__).with_suffix(".npz").open("rb") as file:
        truths = {key: np.repeat(each, REPEATS, axis=0) for key, each in unpacked(file).items()}
    assert curve
    stresses = curve.stresses._with(3 * truths["stress_ranges"][:, :, None])
    lives = curve._replace(stresses=stresses, seed=1).drawn()
    tests = ensemble._with(truths["predictions"])._handle.samples(len(lives), 1, job()).readings
    read = np.outer(
        np.isin(ensemble.sensors, plan.chosen), np.isin(ensemble.load_cases, plan.chosen)
    )
    after = [problem.prognosis(np.where(read, t, np.nan)) for t in tests.reshape(-1, *read.shape)]
    dates = np.array([[each.life_before, each.life_after] for each in after]).swapaxes(0, 1)
    fails = lives < dates
    costs = (
        np.where(
            fails & plan.failure_priced,
            FAILURE_COST / (1 + RATE) ** lives,
            REPAIR_COST / (1 + RATE) ** dates,
        ).sum(axis=2)
        + np.c_[[0, plan.cost]]
    )
    reserve = problem._reserve
    left = np.exp(np.log(reserve - costs).mean(axis=1)) if reserve else -costs.mean(axis=1)
    savings = (costs[0] - costs[1]).reshape(-1, REPEATS).mean(axis=1)
    rejected = np.mean([each.falsification.rejected for each in after])
    return [
        name,
        f"{len(plan.sensors)} x {len(plan.load_cases)}, {plan.verdict}",
        f"{plan.validated_net:,.0f} ± {plan.standard_error:,.0f}",
        f"{left[1] - left[0]:,.0f} ± {savings.std() / np.sqrt(len(savings)):,.0f}",
        f"{plan.rejected:.1%}, {rejected:.1%}",
        f"{plan.failure_probability:.1%}, {fails[1].mean():.1%}",
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    owners = {
        "Cautious life": "",
        "Failure at ten repairs": f"failure_cost = {FAILURE_COST}",
        "Truth included": 'truth = "included"',
    }
    show(
        ["Owner", "Sensors x load cases", "Predicted net", "Realised", "Rejected", "Fail first"],
        (compare(name, example(extra)) for name, extra in owners.items()),
    )


if __name__ == "__main__":
    main()
