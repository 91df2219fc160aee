"""Putting the page together."""

import base64
import contextlib
import dataclasses
import hashlib
import io
import json
import warnings
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from voiplan._answer import Answer, html_table
from voiplan._errors import InputError, LimitError
from voiplan._files import disk
from voiplan._job import Progress
from voiplan._plots import Picture, pictures, plans, where
from voiplan._report.robustness import robustness
from voiplan._study.sections import Folder, Outcome, Study
from voiplan._text import Listing, printable, some
from voiplan._when.policy import Policy
from voiplan._where.answers import Comparison

QUESTIONS = {
    "where": "Where to measure",
    "which": "Which component to inspect",
    "when": "When to inspect or replace",
    "whether": "Whether a test pays",
}
ASSUMPTIONS = {
    "where": (
        "The field is Gaussian. Each cell is repaired or left on its own, their losses add up, "
        "and nothing changes with time."
    ),
    "which": (
        "A component works or has failed. A repair is perfect, and the errors of inspections are independent."
    ),
    "when": (
        "Wear is a gamma process. A failure shows itself at once, a replacement makes the unit new, "
        "and costs are not discounted."
    ),
    "whether": (
        "The real structure is like one of the instances, which are equally likely, "
        "and the errors are as stated."
    ),
}
HEADINGS = {
    "comparison": "Comparison",
    "plan": "Inspecting several together",
    "next_step": "Inspecting one at a time",
    "next_action": "The unit in service",
    "fit": "The fit to the data",
    "prognosis": "After the test",
    "falsification": "After the test",
}
MOST_ROWS = 300


def report(
    study: Study, folder: Folder, outcome: Outcome, cautions: list[str], progress: Progress | None
) -> str:
    if isinstance(outcome.result, Policy) and "comparison" not in outcome.extras:
        with contextlib.suppress(InputError, LimitError):
            outcome = dataclasses.replace(
                outcome,
                extras=outcome.extras
                | {"comparison": outcome.problem.compare(seed=outcome.result._seed)},
            )
    result, extras = outcome.result, outcome.extras
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=_shown
    ).from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    seeds = {
        key: value for key, value in _flattened(study.model_dump()).items() if key.endswith("seed")
    }
    paths = dict.fromkeys([folder.study, *folder.inputs])
    return template.render(
        question=QUESTIONS[study.question],
        title=study.title,
        recommendation=result._headline(),
        cautions=cautions,
        pictures=_pictures(outcome),
        work=_table(result._work_list()),
        extras=[
            (HEADINGS[key], answer._headline(), _table(answer._listing()), answer._notes())
            for key, answer in extras.items()
        ],
        robustness=robustness(study, outcome, progress),
        notes=result._notes(),
        assumptions=ASSUMPTIONS[study.question],
        inputs=_table(
            Listing(
                ["key", "value"],
                list(_flattened(study.model_dump(exclude_unset=True, mode="json")).items()),
            )
        ),
        version=version("voiplan"),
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
        if isinstance(value, list) and value and isinstance(value[0], dict) and key == "errors":
            found |= {
                f"{prefix}{key}[{place}]": json.dumps(entry, ensure_ascii=False)
                for place, entry in enumerate(value)
            }
        elif isinstance(value, dict) and list(value) == ["path"]:
            found[prefix + key] = str(value["path"])
        elif isinstance(value, dict) and (not prefix or key in ("parts", "fatigue", "kinds")):
            found |= _flattened(value, f"{prefix}{key}.")
        else:
            text = (
                value
                if isinstance(value, str)
                else json.dumps(value, ensure_ascii=False).removesuffix(".0")
            )
            found[prefix + key] = text if len(text) <= 400 else text[:400] + " ..."
    return found


def _pictures(outcome: Outcome) -> list[tuple[str, str]]:
    """The title of each, and its PNG in base 64."""
    today = outcome.extras.get("comparison")
    shown: list[tuple[Answer, Picture]] = [
        (outcome.result, picture) for picture in pictures(outcome.result).values()
    ]
    for key, answer in outcome.extras.items():
        if key not in ("next_step", "next_action") and not isinstance(answer, Comparison):
            shown += [(answer, picture) for picture in pictures(answer).values()]
    found = []
    for answer, picture in shown:
        figure, image = Figure((5.6, 3.9), layout="constrained"), io.BytesIO()
        ax = figure.add_subplot()
        with warnings.catch_warnings():
            # A name in a script that the font lacks shows as boxes here, and as text in the tables.
            warnings.filterwarnings("ignore", "Glyph|.*currently does not support")
            picture(answer, ax)
            if picture is plans.value and isinstance(today, Comparison):
                where.mark_layout(today, ax)
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        found.append((ax.get_title("left"), base64.b64encode(image.getvalue()).decode()))
    return found
