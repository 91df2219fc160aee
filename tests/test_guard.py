import dataclasses
import math

import numpy as np
import pytest
import voiplan as vp
from cases import manifold, rod, substation


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (lambda: manifold().plan(1), {"voi": math.nan}),
        (lambda: manifold().plan(1), {"steps": (vp.Step(1.0, -1.0),)}),
        (lambda: manifold().plan(1), {"loss_after": np.array([1.0, math.nan, 2.0])}),
        (lambda: rod().plan("age"), {"cost_rate": -58.3}),
        (lambda: rod().plan("age"), {"failure_probability": 1.01}),
        (lambda: substation()[1].rank(), {"bounds": {"DS1": (0.0, math.nan)}}),
        (lambda: substation()[1].rank(), {"alarm_probability": dict.fromkeys(range(99), -0.1)}),
    ],
)
def test_no_answer_can_hold_an_impossible_figure(make, change):
    answer = make()
    with pytest.raises(vp.LimitError, match="impossible"):
        dataclasses.replace(answer, **change)


def test_a_voi_past_the_evpi_never_leaves(monkeypatch):
    problem = manifold()
    monkeypatch.setattr(vp.SensorProblem, "evpi", problem.voi([85]) / 2)
    for call in lambda: problem.voi([85]), lambda: problem.plan(1):
        with pytest.raises(vp.LimitError, match=r"voi: .* impossible"):
            call()
