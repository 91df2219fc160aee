"""Failures that are all but certain hide each other, so the search meets them one at a time."""

import pytest
import voiplan as vp


@pytest.mark.parametrize("failure", [0.999, 1])
@pytest.mark.parametrize("count", [8, 10, 40])
def test_a_long_series_of_failed_components_is_repaired_as_a_whole(count, failure):
    names = [f"a{i}" for i in range(count)]
    system = vp.BinarySystem(
        vp.series(*(vp.parallel("x", name) for name in names)),
        failure=dict.fromkeys(names, failure) | {"x": 0.5},
    )
    problem = vp.InspectionProblem(system, vp.LocalRepairs(1, 0.001, repairable=names))
    assert problem.prior_loss == pytest.approx(0.001 * count)
