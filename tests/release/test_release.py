"""A program or a study that was written for a release keeps working.

`0.1.0.json` is what `surface.py` printed under that release. Neither it nor `studies/` may change.
"""

import json
import tomllib
from pathlib import Path

import pytest
import voiplan as vp
from release.surface import facts

HERE = Path(__file__).parent


def is_kept(fact, today):
    call, needs, names = fact.partition("() needs")
    if not needs:
        return fact in today
    # An argument may gain a default.
    (now,) = (each for each in today if each.startswith(call + needs))
    return set(now.partition(needs)[2].split()) <= set(names.split())


@pytest.mark.parametrize(
    "part", ["library", "command", "studies", pytest.param("fleet", marks=pytest.mark.slow)]
)
def test_all_that_was_released_still_holds(part):
    released, today = json.loads((HERE / "0.1.0.json").read_text())[part], set(facts(part))
    lost = [fact for fact in released if not is_kept(fact, today)]
    assert released
    assert not lost, "\n".join(lost)


def test_the_version_is_the_packages():
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]
    assert vp.__version__ == project["version"]
