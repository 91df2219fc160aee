"""Every example's report, in a browser and on paper."""

import hashlib
import json
import re
import shutil
import socket
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest
from cases import complaints, invoke
from voiplan._study.examples import EXAMPLES, write_example

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is absent"),
]
SCHEMA = Path(__file__).parents[2] / "docs/study.schema.json"
FIRST = ["What to do", "Check of the model"]


def opened(page, scratch):
    """The page as Chromium holds it, once it is shown to make no request and no complaint. It is
    printed to page.pdf too."""
    line = [
        *("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--dump-dom", "--no-pdf-header-footer", f"--print-to-pdf={scratch / 'page.pdf'}"),
        f"--user-data-dir={scratch / 'profile'}",
        f"--log-net-log={scratch / 'net.json'}",
        page.as_uri(),
    ]
    done = subprocess.run(line, capture_output=True, text=True, timeout=120, check=True)
    assert ":CONSOLE" not in done.stderr
    # The browser's own requests have no page behind them.
    assert not re.search(r'"initiator":"(file:|null)', (scratch / "net.json").read_text())
    return done.stdout


@pytest.mark.parametrize(
    "markup", ["<img src='http://127.0.0.1:{port}/a.png'>", "<script>missing()</script>"]
)
def test_the_browser_check_sees_a_request_or_an_error(tmp_path, markup):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        (tmp_path / "page.html").write_text(markup.format(port=own.getsockname()[1]))
        with pytest.raises(AssertionError):
            opened(tmp_path / "page.html", tmp_path)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_examples_report_opens_in_a_browser_and_prints_on_a4(tmp_path, name):
    write_example(name, tmp_path)
    study = tmp_path / "study.toml"
    # An editor takes a date in TOML for a string.
    written = json.loads(json.dumps(tomllib.loads(study.read_text()), default=str))
    jsonschema.validate(written, json.loads(SCHEMA.read_text()))
    study.write_text(study.read_text().replace("samples = 2000", "samples = 150"))
    done = invoke("run", study, "--report", tmp_path / "page.html")
    assert (done.returncode, complaints(done)) == (0, [])
    page = opened(tmp_path / "page.html", tmp_path)
    assert page.count('src="data:image/png;base64,iVBOR') == page.count("<img") >= 2
    assert len(re.findall(r"<td>(half|twice) the [^<]+</td><td class=\"number\">-?\d", page)) >= 2
    assert hashlib.sha256(study.read_bytes()).hexdigest() in page

    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", (tmp_path / "page.pdf").read_bytes())
    assert {(round(int(x), -1), round(int(y), -1)) for x, y in sizes} <= {(590, 840), (600, 840)}
    assert 2 <= len(sizes) <= 8
    if shutil.which("pdftotext"):
        line = ["pdftotext", "-l", "1", tmp_path / "page.pdf", "-"]
        sheet = subprocess.run(line, capture_output=True, text=True, check=True).stdout
        assert [label for label in FIRST if label not in sheet] == []
