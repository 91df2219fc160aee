"""How a report and a workbook open: whose study it is, the advice, and how far to trust it."""

from typing import NamedTuple

from voiplan._base.brief import Fact
from voiplan._base.caveats import Check
from voiplan._base.question import Outcome
from voiplan._base.template import quoted
from voiplan._base.text import counted
from voiplan._files.sections import Folder, Study
from voiplan._questions import QUESTIONS

MOST_CHECKS = 2


class Opening(NamedTuple):
    """`names` are the asset and the author, and `facts` the figures, each by its label."""

    title: str
    names: dict[str, str]
    action: str
    facts: dict[str, Fact]
    # Those that passed, and for which the facts had no room.
    further_checks: list[str]
    warnings: list[str]


def opening(study: Study, folder: Folder, outcome: Outcome) -> Opening:
    question, answers = QUESTIONS[study.question], outcome.answers().values()
    brief = question.brief(outcome)
    checks = list(dict.fromkeys(check for answer in answers for check in answer.checks))
    checks = [check._replace(text=portable(check.text, folder)) for check in checks]
    passed = [check.text for check in checks if check.passed]
    warnings = [check.text for check in checks if not check.passed]
    warnings += [portable(text, folder) for answer in answers for text in answer.warnings]
    names = {"Asset": study.asset, "Author": study.author}
    facts = {
        "What it costs": brief.cost,
        "What it saves": brief.saving,
        "Risk that remains": brief.risk,
        "Check of the model": _verdict(checks),
    }
    return Opening(
        study.title or study.asset or question.heading,
        {label: name for label, name in names.items() if name},
        brief.action,
        {label: fact for label, fact in facts.items() if fact},
        passed[MOST_CHECKS:] if len(passed) == len(checks) else passed,
        list(dict.fromkeys(warnings)),
    )


def _verdict(checks: list[Check]) -> Fact:
    if not checks:
        return Fact(
            "Not checked",
            "Nothing here was tested against data from the asset. "
            "The advice is only as good as the inputs.",
        )
    if failed := sum(not check.passed for check in checks):
        figure = "Failed" if len(checks) == 1 else f"Failed {failed} of {len(checks)}"
        return Fact(figure, "Do not rely on these figures before reading the warnings below.")
    more = len(checks) - MOST_CHECKS
    texts = [_sentence(check.text) for check in checks[:MOST_CHECKS]]
    texts += [f"{counted(more, 'more check')} can be found below."] * (more > 0)
    figure = {1: "Passed", 2: "Passed both"}.get(len(checks), f"Passed all {len(checks)}")
    return Fact(figure, " ".join(texts))


def portable(text: str, folder: Folder) -> str:
    """With each file named as the study names it, since the reader has other folders."""
    for path in sorted({folder.study, *folder.inputs}, key=lambda path: -len(str(path))):
        text = text.replace(str(path), folder.name(path))
    return text


def _sentence(text: str) -> str:
    """With a full stop, and with a capital unless it opens with a name such as a file's."""
    first = text.partition(" ")[0].rstrip(",")
    start = text[:1].upper() if first.replace("-", "").isalpha() and first.islower() else text[:1]
    return start + text[1:] + "." * (not text.endswith((".", "?", "!")))


def read_back(text: str, file: str) -> str:
    """A work list's advice on reading it back, for a workbook of this name."""
    return text.replace("{file}", quoted(file)[1:-1])
