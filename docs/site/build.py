"""Builds the manual as a site, in the folder that is given.

The pages are the README and docs/*.md. The API reference comes from the docstrings, and the gallery
from running each example.
"""

import base64
import html
import inspect
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import voiplan as vp
from sphinx.cmd.build import build_main
from voiplan._questions import QUESTIONS
from voiplan._study.examples import write_example

DOCS = Path(__file__).parents[1]
FILE_FENCE = re.compile(r"^```(\w+) (\S+)$", re.MULTILINE)


def captioned(text):
    """A block whose fence names a file gets that name as its caption."""

    def directive(fence):
        language = fence[1] if fence[1] in ("toml", "xml", "python") else "text"
        return f"```{{code-block}} {language}\n:caption: {fence[2]}\n"

    return FILE_FENCE.sub(directive, text)


def contents(pages, *options):
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def front_page():
    """The README. Its tables give the order of the pages."""
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    listed = re.findall(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", text, re.MULTILINE)
    pages = ["Gallery <gallery>", *(f"{title} <{page}>" for title, page in listed)]
    pages += sorted({page.stem for page in DOCS.glob("*.md")} - {page for _, page in listed})
    return captioned(text) + contents([*pages, "reference"], ":hidden:")


def package(value):
    return value.__module__.split(".")[1]


def entry(name):
    value = getattr(vp, name)
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    # Fields are under "Attributes". What every answer has is given once, with `Answer`.
    members = {
        member: None
        for base in value.__mro__
        if base.__module__.startswith("voiplan") and (base is value or base is not vp.Answer)
        for member, held in vars(base).items()
        if member[0] != "_" and hasattr(held, "__get__")
        if member not in getattr(base, "_fields", ())
    }
    options = f"   :members: {', '.join(members)}\n" if members else ""
    # Users do not make an answer, so the arguments of its constructor are of no use to them.
    bare = "" if "Args:" in (value.__doc__ or "") else "()"
    return f".. autoclass:: {name}{bare}\n{options}"


def reference():
    """A page for each question, and one for the names that they share."""
    titles = {package(question): question.heading for question in QUESTIONS.values()}
    groups = {title: [] for title in [*titles.values(), "Shared"]}
    for name in vp.__all__:
        groups[titles.get(package(getattr(vp, name)), "Shared")].append(name)
    pages = {
        f"reference-{'-'.join(re.findall('[a-z]+', title.lower()))}.rst": "\n".join(
            [title, "=" * len(title), "", ".. currentmodule:: voiplan\n", *map(entry, names)]
        )
        for title, names in groups.items()
    }
    opening = (
        "# API reference\n\nEvery public name, from its docstring; [API](api.md) is the overview. "
        "The examples take `import numpy as np` and `import voiplan as vp` as read.\n"
    )
    return pages | {"reference.md": opening + contents(pages, ":maxdepth: 2")}


def exhibit(study, source):
    """Runs a study, and gives its advice and first picture, which opens its report."""
    name = f"{study.parent.name}-{study.stem}".removesuffix("-study")
    report = source / "extra" / "reports" / f"{name}.html"
    report.parent.mkdir(parents=True, exist_ok=True)
    line = [sys.executable, "-m", "voiplan", "run", study.name, "--report", report]
    printed = subprocess.run(line, cwd=study.parent, check=True, stdout=subprocess.PIPE).stdout
    png = re.search(r"data:image/png;base64,([\w+/=]+)", report.read_text(encoding="utf-8"))[1]
    report.with_suffix(".png").write_bytes(base64.b64decode(png))
    return (
        f"<p>{html.escape(printed.decode().splitlines()[0])}</p>\n"
        f'<p><a href="reports/{name}.html"><img src="reports/{name}.png" alt="">'
        f"Open the report of {study.parent.name}/{study.name}</a></p>\n"
    )


def gallery(source, scratch):
    parts = [
        "# Gallery\n\n`voiplan example NAME` writes each of these studies with its data, which is "
        "generated. `voiplan run NAME/study.toml --report report.html` writes its report.\n"
    ]
    for question in QUESTIONS.values():
        parts.append(f"## {question.heading}\n")
        for name, example in question.examples.items():
            parts.append(f"### {name}\n\n{example.about[0].upper()}{example.about[1:]}.\n")
            files = write_example(name, scratch / name)
            parts += [exhibit(file, source) for file in files if file.suffix == ".toml"]
    return "\n".join(parts)


def build(site):
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "source"
        shutil.copytree(DOCS, source, ignore=shutil.ignore_patterns("site"))
        for file in [DOCS / "site" / "conf.py", *DOCS.parent.glob("LICENSE-*")]:
            shutil.copy(file, source)
        pages = {
            page.name: captioned(page.read_text(encoding="utf-8")) for page in DOCS.glob("*.md")
        }
        pages |= reference() | {"index.md": front_page()}
        pages["gallery.md"] = gallery(source, Path(folder))
        for name, text in pages.items():
            (source / name).write_text(text, encoding="utf-8")
        return build_main(["-q", "-W", "-d", f"{folder}/trees", str(source), site])


if __name__ == "__main__":
    sys.exit(build(sys.argv[1]))
