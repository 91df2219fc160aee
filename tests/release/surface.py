"""All that a program can depend on, as one fact a line: names, arguments, flags, keys and columns.

Run under a release, this prints the file that the test then holds every later version to. So it
uses only what was public in 0.1.0. The data in `studies/` is generated.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import voiplan as vp
from voiplan._cli import main

STUDIES = Path(__file__).with_name("studies")
COMMANDS = ["", "example", "run", "fleet", "schema", "fit", "fit field", "fit degradation"]
# Their values are exact, so they stay too.
EXACT = {"manifold", "substation", "network"}


def printed(*words):
    with (
        mock.patch.object(sys, "argv", ["voiplan", *map(str, words)]),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        try:
            main()
        except SystemExit as end:
            if end.code:
                raise AssertionError(errors.getvalue()) from None
    return output.getvalue()


def arguments(name, function):
    required = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}() takes {each.kind.description} arguments"
            continue
        is_simple = isinstance(each.default, bool | int | float | str | tuple)
        yield f"{name}() takes {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name}() takes {each.name} in place {place}"
        if each.default is each.empty:
            required.append(each.name)
        elif is_simple:
            yield f"{name}() has the default {each.name}={each.default!r}"
    yield f"{name}() needs {' '.join(required)}".rstrip()


def members(name, value):
    """Of an object, and of the objects of ours that it holds."""
    if hasattr(value, "_fields") and isinstance(value, tuple):
        yield f"{name} unpacks to {' '.join(value._fields)}"
    elif isinstance(value, tuple | list) and value:
        yield from members(f"{name}[]", value[0])
    elif type(value).__module__.startswith("voiplan") and name.count(".") < 2:
        for member in (each for each in dir(value) if not each.startswith("_")):
            found = getattr(value, member)
            yield f"{name}.{member} exists"
            yield from (arguments if inspect.isroutine(found) else members)(
                f"{name}.{member}", found
            )
        if hasattr(value, "to_dict"):
            yield from keys(f"{name}.to_dict()", value.to_dict())


def keys(name, data):
    if isinstance(data, dict):
        for key, value in data.items():
            yield f"{name}/{key} exists"
            yield from keys(f"{name}/{key}", value)
    elif isinstance(data, list):
        yield f"{name} is a list"
        for value in data:
            yield from keys(f"{name}[]", value)


def objects():
    """One of each type, by the call that returns it."""
    wall = vp.GaussianField(vp.plate_cells(3, 3, 1), 2, 1, vp.Exponential(2))
    where = vp.SensorProblem(wall, 0, 100, 2)
    x = np.arange(30)
    system = vp.BinarySystem(vp.series("a", "b"), failure=0.1)
    which = vp.InspectionProblem(system, vp.LocalRepairs(50, 10))
    process = vp.GammaProcess(0.0625, 8)
    when = vp.MaintenanceProblem(process, 100, 300, 50, 1)
    policy = when.plan()
    state = np.arange(300) / 6
    error = vp.ErrorSource(np.linspace(-5, 5, 99))
    ensemble = vp.Ensemble(state[:, None, None], [error])
    whether = vp.MonitoringProblem(ensemble, 10 + 3 * state[:, None], 1000, 0.02, samples=300)
    decision = vp.DecisionProblem(np.c_[state, 50 - state], ensemble=ensemble, samples=300)
    for each in (
        *(wall, where, vp.Matern(1, 2), vp.SensorKind(), system, which, vp.LocalRepairs(5, 1)),
        *(vp.GlobalActions({"run": (0, 9), "stop": (1, 1)}), vp.CommonCause(["a", "b"], 0.1)),
        *(vp.CorrelatedPair(["a", "b"], 0.1), process, when, error, ensemble, whether, decision),
    ):
        yield type(each).__name__, each
    yield from {
        "sensor plan": where.plan(1),
        "comparison": where.compare([0, 1]),
        "fit_field": vp.fit_field(x, np.sin(x / 2), model="exponential"),
        "series": vp.series("a"),
        "importance": system.importance(),
        "ranking": which.rank(),
        "inspection plan": which.plan(1),
        "next_step": which.next_step({}),
        "life": process.life(100),
        "sample_paths": process.sample_paths([1], 2, threshold=100),
        "fit_failure_times": vp.fit_failure_times([90, 120, 100, 160], 10),
        "policy": policy,
        "next_action": policy.next_action(),
        "policy table": policy.table(),
        "policy comparison": when.compare(cycles=1000),
        "falsify": ensemble.falsify([[20]]),
        "test plan": whether.plan(),
        "prognosis": whether.prognosis([[20]]),
        "read_table": vp.read_table(STUDIES / "components.csv"),
    }.items()


def library(_):
    for name in vp.__all__:
        value = getattr(vp, name)
        yield f"{name} is public"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name} is a ValueError: {issubclass(value, ValueError)}"
        # Programs are given answers, and do not make them.
        elif not (dataclasses.is_dataclass(value) and hasattr(value, "plot")):
            yield from arguments(name, value)
    for name, value in objects():
        yield from members(name, value)


def study_keys(name, part, definitions, within=()):
    if (reference := part.get("$ref", "").rpartition("/")[2]) and reference not in within:
        yield from study_keys(name, definitions[reference], definitions, (*within, reference))
    for key, value in part.get("properties", {}).items():
        yield f"{name}.{key} is a key"
        yield from study_keys(f"{name}.{key}", value, definitions, within)
    for choice in part.get("enum", []):
        yield f"{name} may be {choice}"
    if "type" in part:
        yield f"{name} may be of type {part['type']}"
    nested = [part.get("items"), part.get("additionalProperties")]
    for value in [*part.get("anyOf", []), *part.get("oneOf", []), *nested]:
        if isinstance(value, dict):
            yield from study_keys(name, value, definitions, within)


def command(_):
    for words in COMMANDS:
        for flag in re.findall(r"^ +(--[a-z-]+)", printed(*words.split(), "--help"), re.MULTILINE):
            yield f"voiplan {words} takes {flag}"
    for name in re.findall(r"^\w+", printed("example"), re.MULTILINE):
        yield f"voiplan example lists {name}"
    schema = json.loads(printed("schema"))
    yield from study_keys("study", schema, schema["$defs"])
    for kind, file in ("field", "readings.csv"), ("degradation", "records.csv"):
        flags = ["--resolution", 0.1] if kind == "degradation" else ["--model", "exponential"]
        yield from keys(
            f"fit {kind}", json.loads(printed("fit", kind, STUDIES / file, *flags, "--json"))
        )


def columns(path):
    return f"{path.stem} has the columns {path.read_text('utf-8-sig').splitlines()[0]}"


def studies(folder):
    for study in sorted(STUDIES.glob("*.toml")):
        work = folder / f"{study.stem}.csv"
        answers = json.loads(printed("run", study, "--json", "--csv", work))
        yield from keys(study.stem, answers)
        yield columns(work)
        if study.stem in EXACT:
            voi = answers["result"]["voi"]
            for name, value in voi.items() if isinstance(voi, dict) else [("the plan", voi)]:
                yield f"{study.stem}: {name} is worth {round(value, 9) + 0.0:.6g}"


def fleet(folder):
    shutil.copytree(STUDIES, folder, dirs_exist_ok=True)
    paths = [folder / name for name in ("substation.toml", "lives.toml", "absent.toml")]
    plan = vp.plan_fleet(paths, folder, budget=0.1, workers=1)
    yield from members("fleet", plan)
    yield from keys("fleet.json", json.loads((folder / "fleet.json").read_text()))
    yield from keys("saved", json.loads((folder / plan.assets[0].saved).read_text()))
    # A column of warnings may follow.
    yield columns(folder / "work_list.csv").removesuffix(",warnings")


PARTS = {part.__name__: part for part in (library, command, studies, fleet)}


def facts(part):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return sorted(set(PARTS[part](Path(folder))))


if __name__ == "__main__":
    print(json.dumps({part: facts(part) for part in PARTS}, indent=0))
