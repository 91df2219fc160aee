"""Putting the page together."""

import base64
import hashlib
import io
import json
import warnings
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from voiplan._base.answer import html_table, summaries, work_list
from voiplan._base.job import Progress
from voiplan._base.question import Drawing, Outcome
from voiplan._base.text import Listing, printable, some
from voiplan._base.version import VERSION
from voiplan._files import disk
from voiplan._files.sections import Folder, Study
from voiplan._questions import QUESTIONS
from voiplan._report.robustness import robustness

MOST_ROWS = 300


def report(study: Study, folder: Folder, outcome: Outcome, progress: Progress | None) -> str:
    question = QUESTIONS[study.question]
    outcome = question.for_report(outcome)
    result, *extras = summaries(outcome.answers().values())
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=_shown
    ).from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    seeds = {
        key: value for key, value in _flattened(study.model_dump()).items() if key.endswith("seed")
    }
    paths = dict.fromkeys([folder.study, *folder.inputs])
    return template.render(
        question=question.heading,
        title=study.title,
        recommendation=result.headline,
        cautions=[warning for summary in [result, *extras] for warning in summary.warnings],
        pictures=[_picture(drawing) for drawing in question.drawings(outcome).values()],
        work=_table(work_list(outcome.result)),
        extras=[
            (extra.heading, summary.headline, _table(summary.listing), summary.notes)
            for extra, summary in zip(outcome.extras.values(), extras, strict=True)
        ],
        robustness=robustness(question, study, outcome, progress),
        notes=result.notes,
        assumptions=question.assumptions,
        inputs=_table(
            Listing(
                ["key", "value"],
                list(_flattened(study.model_dump(exclude_unset=True, mode="json")).items()),
            )
        ),
        version=VERSION,
        seeds=some(f"{key} = {value}" for key, value in seeds.items()) or "none is used",
        study=folder.study.name,
        hashes=[
            (folder.name(path), hashlib.sha256(disk.read_bytes(path)).hexdigest()) for path in paths
        ],
        table=_table,
    )


def _shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def _table(listing: Listing | None) -> Any:
    return Markup(html_table(listing, MOST_ROWS) if listing and listing.rows else "")


def _flattened(data: dict[str, Any], prefix: str = "") -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in data.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            found |= {
                f"{prefix}{key}[{place}]": json.dumps(entry, ensure_ascii=False)
                for place, entry in enumerate(value)
            }
        elif isinstance(value, dict) and list(value) == ["path"]:
            found[prefix + key] = str(value["path"])
        elif isinstance(value, dict) and (
            not prefix or any(isinstance(v, dict) for v in value.values())
        ):
            found |= _flattened(value, f"{prefix}{key}.")
        else:
            text = (
                value
                if isinstance(value, str)
                else json.dumps(value, ensure_ascii=False).removesuffix(".0")
            )
            found[prefix + key] = text if len(text) <= 400 else text[:400] + " ..."
    return found


def _picture(drawing: Drawing) -> tuple[str, str]:
    """Its title, and its PNG in base 64."""
    figure, image = Figure((5.6, 3.9), layout="constrained"), io.BytesIO()
    ax = figure.add_subplot()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes here, and as text in the tables.
        warnings.filterwarnings("ignore", "Glyph|.*currently does not support")
        drawing(ax)
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return ax.get_title("left"), base64.b64encode(image.getvalue()).decode()
