"""Damaged files give a result or one of our errors. `VOIPLAN_FUZZ=100000` tries that many of
each, with new seeds."""

import json
import os
import random
import re
from pathlib import Path

import pytest
import voiplan as vp
from voiplan._files.sections import Folder
from voiplan._study.examples import write_example
from voiplan._study.load import load_study

ROUNDS = int(os.environ.get("VOIPLAN_FUZZ", "0"))
NUMBERS = (
    "0 -1 1 2 1e308 1e-320 nan inf 99999999999999999999 1,234 \u00b2 \u0663 2021-02-30 03/04/2021"
)
SYNTAX = """[] {} [[]] [0] true x fit a.b "" " '' "x" "\\u0000" "/" , ; = < > /> & &#0;"""
WORDS = [*NUMBERS.split(), *SYNTAX.split(), *"\t\n\r\0 \ufeff", "9" * 5000]
TABLES = [
    'Title\n\nunit;Date;Value (mm);x\n007;04.03.2021 10:00;1.234,5;1\n"a;b";4 Mar 2021;-2;2\n',
    "y\\x,0,1,2\n0,1.5,,2\n1,3,4,5\n",
]
TREE = """<?xml version="1.0" encoding="UTF-8"?><opsa-mef><define-fault-tree name="t">
<define-gate name="top"><label>x</label><atleast min="2"><event name="a"/><gate name="c.g"/>
<not><house-event name="h"/></not><xor><event name="x"/><event name="y"/></xor></atleast>
</define-gate><define-component name="c" role="private"><define-gate name="g"><or>
<event name="a"/><event name="b"/></or></define-gate></define-component>
<define-CCF-group name="f" model="MGL"><members><basic-event name="x"/><basic-event name="y"/>
</members><distribution><float value="0.1"/></distribution><factors><factor level="2">
<float value="0.2"/></factor></factors></define-CCF-group></define-fault-tree><model-data>
<define-house-event name="h"><constant value="true"/></define-house-event>
<define-parameter name="p"><div><int value="1"/><pow><float value="10"/><float value="4"/>
</pow></div></define-parameter><define-basic-event name="a"><Weibull><float value="9000"/>
<float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
<define-basic-event name="b"><periodic-test><parameter name="p"/><float value="0.4"/>
<float value="100"/><float value="5"/><float value="250"/></periodic-test></define-basic-event>
</model-data></opsa-mef>"""
WHETHER = """format = 1
question = "whether"
ensemble.predictions = "wide.csv"
ensemble.errors = [{ normal = [0, 1], sensors = ["D*"] }, { samples = [1, 2], correlation = "low" },
  { distribution = "gamma", parameters = { a = 2 }, relative = true }]
[problem]
fatigue = { stress_ranges = "wide.csv", constant = 1000, exponent = 3 }
repair_cost = 100
discount_rate = 0.01
sensor_cost = { D1 = 1 }
samples = 20
"""


def damaged(text, rng):
    parts = re.findall(r"[\w.-]+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        values = [place for place, part in enumerate(parts) if part[:1].isdigit()]
        place = rng.choice(values) if values and rng.random() < 0.5 else rng.randrange(len(parts))
        start = rng.randrange(len(parts))
        parts[place : place + 1] = rng.choice(
            [[rng.choice(WORDS)]] * 3 + [[""], [parts[start]], parts[start : start + 12]]
        )
    data = bytearray("".join(parts).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-7"])))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data


def use_table(path):
    table = vp.read_table(path, required=["x", "value"])
    return table.numbers("value").tolist() + ([str(table.dates("date"))] if "date" in table else [])


def use_study(path):
    problem = load_study(path).build(Folder(path))
    if isinstance(problem, vp.MaintenanceProblem):
        return problem.plan(policy="age").to_dict()
    return problem.plan(1, method="greedy").to_dict()


def use_tree(path):
    return vp.read_openpsa(path).importance().to_dict()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("use", [use_table, use_study, use_tree])
def test_a_damaged_file_gives_a_result_or_our_error(use, tmp_path):
    seeds = {use_table: TABLES, use_tree: [TREE], use_study: [WHETHER]}[use]
    (tmp_path / "wide.csv").write_text("instance,D1@A,D1@B\n1,1,2\n2,2,3\n3,3,5\n")
    for name in ("manifold", "substation", "rod") * (use is use_study):
        paths = write_example(name, tmp_path)
        seeds.append(re.sub("#.*", "", paths[0].read_text()))
        paths[0].unlink()
    path, outcomes, rng = Path(tmp_path, "input"), set(), random.Random(None if ROUNDS else 0)
    for _ in range(ROUNDS or 400):
        path.write_bytes(damaged(rng.choice(seeds), rng))
        try:
            outcomes.add(bool(json.dumps(use(path), allow_nan=False)))
        except (vp.InputError, vp.LimitError):
            outcomes.add(False)
    assert outcomes == {True, False}
