"""The connecting rod's cost rates, against those that `reference/rod.py` computes."""

import pytest
from cases import rod
from reference import rod as reference

TOLERANCES = {"age": 1e-6, "periodic": 0.005, "voi": 0.01, "optimal": 0.0005}


@pytest.mark.slow
@pytest.mark.parametrize("context", reference.CONTEXTS.values(), ids=reference.CONTEXTS)
def test_each_policy_costs_what_a_plain_solver_finds(context):
    problem = rod(context.shape_rate, context.scale, costs=context[2:])
    for name, rate in reference.cost_rates(context).items():
        assert problem.plan(name).cost_rate == pytest.approx(rate, rel=TOLERANCES[name]), name
