"""Putting the page together."""

import hashlib
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from voiplan._base.answer import html_table, summaries
from voiplan._base.brief import TERMS
from voiplan._base.job import Progress
from voiplan._base.question import Outcome
from voiplan._base.text import Listing, printable, some
from voiplan._base.version import VERSION
from voiplan._files import disk
from voiplan._files.sections import Folder, Study
from voiplan._questions import QUESTIONS
from voiplan._report import inputs
from voiplan._report.figures import picture
from voiplan._report.opening import opening, portable, read_back
from voiplan._report.robustness import robustness

MOST_ROWS, MOST_WORK, MOST_WARNINGS = 60, 1000, 4


def report(
    study: Study, folder: Folder, outcome: Outcome, progress: Progress | None, workbook: str | None
) -> str:
    """The page, which names the `workbook` if one is written with it."""
    question = QUESTIONS[study.question]
    outcome = question.for_report(outcome)
    answers, work = outcome.answers(), question.work(outcome).on_page()
    headings = {"result": "The answer in detail"} | {
        key: extra.heading for key, extra in outcome.extras.items()
    }
    pictures = {key: picture(each) for key, each in question.drawings(outcome).items()}
    first = opening(study, folder, outcome)
    # The checks have places of their own.
    checks = [check.text for answer in answers.values() for check in answer.checks]
    details = summaries(answers.values(), said=checks)
    paths = dict.fromkeys([folder.study, *folder.inputs])
    parts = {
        "question": question,
        "first": first,
        "most_warnings": MOST_WARNINGS,
        "work": work,
        "work_table": _table(work.with_blanks(), MOST_WORK),
        "workbook": workbook,
        "read_back": read_back(work.read_back, workbook or "work.xlsx"),
        "sections": [
            (headings[key], detail, [each for (of, _), each in pictures.items() if of == key])
            for key, detail in zip(answers, details, strict=True)
        ],
        "robustness": robustness(question, study, outcome, progress),
        "inputs": inputs.stated(study, question.inputs),
        "read": [portable(note, folder) for note in folder.notes],
        "version": VERSION,
        "seeds": some(inputs.seeds(study)) or "none is used",
        "study": folder.study.name,
        "hashes": [
            (folder.name(path), hashlib.sha256(disk.read_bytes(path)).hexdigest()) for path in paths
        ],
    }
    template = _template()
    # Only a term that stands on the page, or in a picture, is explained.
    words = [Markup(template.render(parts, terms={})).striptags()]
    words += [each.words for each in pictures.values()]
    return template.render(parts, terms=_used({**TERMS, **question.terms}, " ".join(words)))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=_shown
    )
    environment.filters["table"] = _table
    return environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))


def _used(terms: Mapping[str, str], text: str) -> dict[str, str]:
    """The terms in the text, with those that their explanations use, by the alphabet."""
    found: dict[str, str] = {}
    while new := {
        term: meaning
        for term, meaning in terms.items()
        if term not in found and re.search(rf"\b{re.escape(term)}s?\b", text, re.IGNORECASE)
    }:
        found |= new
        text = " ".join(new.values())
    return dict(sorted(found.items(), key=lambda entry: entry[0].casefold()))


def _shown(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _table(listing: Listing | None, most: int = MOST_ROWS) -> Any:
    return Markup(html_table(listing, most) if listing and listing.rows else "")
