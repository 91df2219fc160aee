"""The rules of docs/architecture.md that no linter knows. `make lint` runs them."""

import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CRATES = [ROOT / "rust/core/src", ROOT / "rust/bindings/src"]
# A module of the core may use those of the layers before its own.
LAYERS = [
    {"error"},
    {"control", "locks"},
    {"numerics"},
    {"search"},
    {"field", "system", "degradation", "ensemble"},
    {"corrosion", "lifecycle"},
]


def modules(crate):
    """The code of each file by its module path, without comments, strings and tests."""
    found = {}
    for file in (file for file in crate.rglob("*.rs") if file.stem != "tests"):
        parts = file.relative_to(crate).with_suffix("").parts
        code = file.read_text(encoding="utf-8").partition("#[cfg(test)]\nmod tests {")[0]
        bare = re.sub(r'//.*|"(?:[^"\\]|\\[\s\S])*"', "", code)
        found[parts[:-1] if file.stem in ("mod", "lib") else parts] = bare
    return found


def paths(tree):
    """`a::{b, c::d}` gives (a, b) and (a, c, d)."""

    def spread(group):
        return ",".join(group[1] + each for each in group[2].split(",") if each)

    tree = re.sub(r" as \w+|\s", "", tree)
    for _ in range(tree.count("{")):
        tree = re.sub(r"([\w:]*)\{([^{}]*)\}", spread, tree)
    return [tuple(each.split("::")) for each in tree.split(",")]


def home(code, module, path):
    """The module that defines what a path names, through any re-exports."""
    for name in path:
        if name in ("crate", "super", "self"):
            module = {"crate": (), "super": module[:-1], "self": module}[name]
        elif (*module, name) in code:
            module = (*module, name)
        else:
            trees = re.findall(r"^(?:pub\S* )?use ([^;]+);", code[module], re.MULTILINE)
            for source in (each for tree in trees for each in paths(tree) if each[-1] == name):
                if source[0] in ("crate", "super") or (*module, source[0]) in code:
                    return home(code, module, source)
            break
    return module


def imports(crate):
    code, graph = modules(crate), {}
    for module, text in code.items():
        # What a module only passes on, it does not use.
        text = re.sub(r"(pub\S*|#\[pymodule_export\]\s+) ?use [^;]+;", "", text)
        trees = re.findall(r"\buse ([^;]+);", text) + re.findall(r"(?:crate|super)(?:::\w+)+", text)
        used = {home(code, module, path) for tree in trees for path in paths(tree)}
        # A file may take what its folder shares from the `mod.rs` above it.
        graph[module] = {each for each in used if each != module[: len(each)]}
    return graph


def test_imports_are_followed_through_braces_and_re_exports():
    assert {("error",), ("search", "objective")} <= imports(CRATES[0])["search", "plan"]


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.parent.name)
def test_no_rust_files_import_each_other(crate):
    graphlib.TopologicalSorter(imports(crate)).prepare()


def test_each_layer_of_the_core_uses_only_those_below_it():
    rank = {name: place for place, layer in enumerate(LAYERS) for name in layer}
    wrong = [
        f"{'::'.join(module)} uses {'::'.join(used)}"
        for module, all_used in imports(CRATES[0]).items()
        for used in all_used
        if module and used[0] != module[0] and rank[used[0]] >= rank[module[0]]
    ]
    assert not wrong, "\n".join(wrong)


def test_no_line_of_rust_is_longer_than_100_columns():
    """rustfmt leaves comments, strings and macros as they are."""
    long = [
        f"{file.relative_to(ROOT)}:{number}"
        for file in ROOT.glob("rust/*/src/**/*.rs")
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1)
        if len(line) > 100
    ]
    assert not long, "\n".join(long)
