"""The command as a process: Ctrl-C, streams and folders that fail, and whose warnings show."""

import errno
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from cases import complaints, invoke
from voiplan._study.examples import write_example

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and devices")
# Presses Ctrl-C as a module is imported. An extension may turn that into an ImportError.
PRESS = """
import os, signal, sys, time
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(5)
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None
sys.meta_path.insert(0, Finder())
"""


@pytest.fixture
def study(tmp_path):
    return write_example("substation", tmp_path)[0]


def with_site(folder, code):
    (folder / "sitecustomize.py").write_text(code)
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {
        "env": os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        # A runner in the background may have been started with the signal ignored.
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        "capture_output": True,
        "text": True,
        "timeout": 60,
    }


@posix
@pytest.mark.parametrize(
    ("start", "module"),
    [
        ("module", "numpy"),
        ("script", "numpy"),
        ("module", "typer"),
        pytest.param("script", "matplotlib", marks=pytest.mark.slow),
    ],
)
def test_ctrl_c_during_an_import_ends_quietly(tmp_path, study, start, module):
    script = tmp_path / "voiplan"
    script.write_text("from voiplan._cli import main\nmain()\n")
    line = [sys.executable, *(["-m", "voiplan"] if start == "module" else [script]), "run", study]
    done = subprocess.run(
        [*line, "--report", tmp_path / "page.html"],
        **with_site(tmp_path, PRESS.format(module=module)),
    )
    assert (done.returncode, complaints(done)) == (130, [])
    assert not list(tmp_path.glob("*page.html*"))


@posix
def test_a_program_that_imports_the_library_keeps_its_own_ctrl_c(tmp_path):
    code = "import signal as s, voiplan; assert s.getsignal(s.SIGINT) is s.default_int_handler"
    done = subprocess.run([sys.executable, "-c", code, "voiplan"], **with_site(tmp_path, ""))
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
@pytest.mark.parametrize("state", ["full", "closed", "unread"])
def test_the_files_are_written_though_standard_output_fails(tmp_path, study, state):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as unread:
        done = subprocess.run(
            [sys.executable, "-m", "voiplan", "run", study, "--csv", tmp_path / "work.csv"],
            stdout=unread if state == "unread" else full,
            stderr=subprocess.PIPE,
            preexec_fn=(lambda: os.close(1)) if state == "closed" else None,
            text=True,
            timeout=60,
        )
    (line,) = complaints(done)
    assert (done.returncode, line.split(": ")[1]) == (1, "standard output cannot be written")
    assert "DS1" in (tmp_path / "work.csv").read_text()


def test_a_folder_without_permission_holds_back_no_other_output(tmp_path, study, monkeypatch):
    # Tests may run with the right to write anywhere, so the refusals are made here.
    def refusing(call):
        def guarded(path, *arguments, **options):
            if "locked" in str(path).replace(str(tmp_path), ""):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
            return call(path, *arguments, **options)

        return guarded

    for owner, name in [(os, "stat"), (os, "lstat"), (os, "mkdir"), (Path, "open")]:
        monkeypatch.setattr(owner, name, refusing(getattr(owner, name)))
    locked = tmp_path / "locked" / "work.xlsx"
    done = invoke("run", study, "--workbook", locked, "--csv", tmp_path / "work.csv")
    assert (done.returncode, "Inspect DS1" in done.stdout) == (2, True)
    assert complaints(done) == [
        f"error: {locked}: it cannot be written: Permission denied; choose another path"
    ]
    assert (tmp_path / "work.csv").exists()
    for words in (["example", "rod", locked.parent], ["new", "when", "--out", locked]):
        done = invoke(*words)
        assert (done.returncode, "Permission denied" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flag", "name", "remedy"),
    [
        ("--csv", "work.xlsx", "--workbook"),
        ("--csv", "work.ODS", "--workbook"),
        ("--workbook", "work.csv", "--csv"),
        ("--workbook", "work.xls", ".xlsx"),
        ("--report", "report.pdf", "print it from a browser"),
        ("--cells", "cells.csv", "no table of cells"),
    ],
)
def test_a_flag_that_cannot_be_meant_is_refused_before_solving(tmp_path, study, flag, name, remedy):
    done = invoke("run", study, flag, tmp_path / name)
    assert (done.returncode, done.stdout, (tmp_path / name).exists()) == (2, "", False)
    assert remedy in done.stderr


def test_only_our_own_warnings_show(monkeypatch, study):
    from voiplan._base.caveats import warn
    from voiplan._cli import commands

    def load(path, load=commands.load_study):
        warnings.simplefilter("always")
        warnings.warn("a library's", UserWarning, stacklevel=1)
        warn("ours")
        return load(path)

    monkeypatch.setattr(commands, "load_study", load)
    assert complaints(invoke("run", study)) == ["warning: ours"]


@pytest.mark.parametrize(
    "written", [r"C:\Users\anna\parts.csv", r"data\test.csv", r"data\parts.csv"]
)
def test_a_windows_path_in_double_quotes_gets_its_remedy(tmp_path, study, written):
    (tmp_path / "data").mkdir()
    (tmp_path / "components.csv").rename(tmp_path / "data" / "test.csv")
    text = study.read_text()
    study.write_text(text.replace("components.csv", written))
    done = invoke("run", study)
    assert (done.returncode, "in 'single quotes' or with /" in done.stderr) == (2, True)
    study.write_text(text.replace('"components.csv"', r"'data\test.csv'"))
    assert invoke("run", study).returncode == 0


def test_a_top_level_key_in_a_section_is_sent_to_the_top(study):
    study.write_text(study.read_text().replace("[problem]", '[problem]\nauthor = "Integrity"'))
    assert "problem.author: this key belongs at the top" in invoke("run", study).stderr
