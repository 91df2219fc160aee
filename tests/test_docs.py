"""Every page's code is run, from top to bottom, in an empty folder.

A block whose fence names a file is written to it. A `text` block is the output of the block before
it.
"""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest
import voiplan as vp
from cases import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run(language, file, code, names):
    if file:
        Path(file).write_text(code, encoding="utf-8")
        return ""
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        return printed.getvalue()
    assert language == "sh", "a block of data needs a file name, and a command that reads it"
    printed = ""
    for words in (shlex.split(line, comments=True) for line in code.splitlines()):
        if words[:1] == ["voiplan"]:
            done = command(*words[1:])
            assert done.returncode == 0, done.stderr
            printed = done.stdout
    return printed


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for language, file, code in BLOCK.findall(text):
        if language == "text":
            assert printed == code
        else:
            printed = run(language, file, code, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_reaches_its_file_and_heading(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in vp.__all__ if not re.search(rf"`{name}\b", text)] == []
