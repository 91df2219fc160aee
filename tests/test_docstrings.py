"""The public interface is whole: its types can be imported, and its docstrings say it all.

The examples are run in an empty folder, with `np` and `vp` imported.
"""

import ast
import dataclasses
import doctest
import functools
import inspect
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import voiplan as vp

# The examples that start a cluster.
SLOW = {"plan_fleet"}
PUBLIC = {name: getattr(vp, name) for name in vp.__all__}


def is_ours(value):
    return getattr(value, "__module__", "").startswith("voiplan")


def own_members(kind):
    """The public methods and properties that we wrote, as functions, and which are properties."""
    for name in (name for name in dir(kind) if not name.startswith("_")):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | functools.cached_property):
            yield name, getattr(member, "fget", None) or member.func, True
        elif inspect.isroutine(member) and is_ours(getattr(kind, name)):
            yield name, getattr(member, "__func__", member), False


def is_record(kind):
    """It is returned, and not made by the user."""
    has_fields = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
    return has_fields and "Args:" not in (kind.__doc__ or "")


def documented():
    """Each public function, class, method and property once, by a name under which it is found."""
    found = {}
    for name, value in [("Answer", vp.Answer), *PUBLIC.items()]:
        found.setdefault(value, (name, False))
        for member, function, is_property in own_members(value) if inspect.isclass(value) else ():
            found.setdefault(function, (f"{name}.{member}", is_property))
    return {name: (value, is_property) for value, (name, is_property) in found.items()}


DOCUMENTED = documented()


def entries(text, heading):
    """The names under a heading such as "Args". One entry may describe several."""
    section = re.search(rf"^{heading}:\n((?:    .*\n|\n)*)", text + "\n", re.MULTILINE)
    labels = re.findall(r"^    ([\w*, ]+):", section[1] if section else "", re.MULTILINE)
    return {name for label in labels for name in re.findall(r"\w+", label)}


def returned_names(function):
    """The names in the annotation of what a function returns."""
    annotation = inspect.unwrap(function).__annotations__.get("return")
    return set(re.findall(r"\w+", str(annotation)))


@functools.cache
def own_classes():
    files = Path(vp.__file__).parent.rglob("*.py")
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in files)
    return {node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)}


def field_annotations(kind):
    for base in filter(is_ours, kind.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_") and "ClassVar" not in str(annotation):
                yield name, annotation


def test_every_type_that_a_public_call_returns_or_holds_can_be_imported():
    reached = {}
    for name, (value, _) in DOCUMENTED.items():
        if inspect.isclass(value):
            for field, annotation in field_annotations(value):
                reached[f"{name}.{field}"] = set(re.findall(r"\w+", str(annotation)))
        else:
            reached[name] = returned_names(value)
    assert "Step" in reached["Plan.steps"]
    assert "SensorPlan" in reached["Comparison.plan"]
    hidden = {name: types & own_classes() - PUBLIC.keys() for name, types in reached.items()}
    assert {name: types for name, types in hidden.items() if types} == {}


def lacks(value, is_property):
    text, is_class = inspect.getdoc(value) or "", inspect.isclass(value)
    # A dataclass or a named tuple without a docstring gets its signature as one.
    if not text or (is_class and (not value.__doc__ or text.startswith(f"{value.__name__}("))):
        yield "a docstring"
    if is_property or (is_class and issubclass(value, Exception)):
        return
    if is_class and is_record(value):
        texts = [inspect.getdoc(base) or "" for base in filter(is_ours, value.__mro__)]
        described = {name for each in texts for name in entries(each, "Attributes")}
        yield from (
            f"attribute {name}" for name, _ in field_annotations(value) if name not in described
        )
        return
    if is_class and value.__name__ in RETURNED_ONLY:
        return
    names = set(inspect.signature(value).parameters) - {"self", "cls"}
    yield from (f"argument {name}" for name in sorted(names - entries(text, "Args")))
    yield from (f"no argument {name}" for name in sorted(entries(text, "Args") - names))
    headings = ["Returns"] * (not is_class) + ["Raises"] * bool(names) + ["Example"]
    yield from (heading for heading in headings if f"\n{heading}:\n" not in text)
    if "Example:" in text and ">>>" not in text:
        yield "code in its example"


# Classes that are no plain records, and that only our own calls make.
RETURNED_ONLY = {"Correlation", "CorrosionFit", "FittedProcess", "Life", "Structure", "Table"}


def test_every_public_docstring_gives_arguments_result_errors_and_an_example():
    missing = {name: list(lacks(*each)) for name, each in DOCUMENTED.items()}
    lines = [f"{name} lacks: {', '.join(parts)}" for name, parts in missing.items() if parts]
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW))
        for name, (value, _) in DOCUMENTED.items()
        if ">>>" in (value.__doc__ or "")
    ],
)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = DOCUMENTED[name][0].__doc__, []
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "vp": vp}, name, name, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    try:
        assert not runner.run(example, out=report.append).failed, "".join(report)
    finally:
        if "matplotlib.pyplot" in sys.modules:
            sys.modules["matplotlib.pyplot"].close("all")
