"""What the advice loses if a guess, such as the cost ratio, is half or twice what was given."""

import itertools
from typing import NamedTuple

from voiplan._base.caveats import collecting
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, stage
from voiplan._base.question import Outcome, Question
from voiplan._base.text import Cell, Listing
from voiplan._base.units import Quantity, measured, titled
from voiplan._files.sections import Study

FACTORS = {"half": 0.5, "twice": 2.0}


class Robustness(NamedTuple):
    """`verdict` is for the first screen."""

    about: str
    listing: Listing
    verdict: str


def robustness(
    question: Question, study: Study, outcome: Outcome, progress: Progress | None
) -> Robustness:
    judge, guesses = question.judge(study, outcome), question.guesses(outcome.problem)
    changes = list(itertools.product(guesses, FACTORS))
    rows: list[list[Cell]] = []
    losses: dict[str, float] = {}
    for place, (guess, word) in enumerate(changes):
        change = f"{word} the {guess}"
        try:
            with collecting(silent=True):
                problem = guesses[guess](FACTORS[word])
                ours, best = judge.values(problem, stage(progress, place, len(changes)))
        except (InputError, LimitError) as error:
            rows.append([change, "", "", f"not found: {error}"])
            continue
        is_rounding = abs(best - ours) <= 1e-7 * abs(best)
        losses[change] = 0.0 if is_rounding else abs(best - ours)
        rows.append([change, ours, best, losses[change]])
    figures = [titled(name, judge.quantity) for name in ("this advice", "the best found", "lost")]
    verdict = _verdict(list(guesses), losses, judge.quantity)
    if losses and len(losses) < len(changes):
        verdict += f" Only {len(losses)} of these {len(changes)} cases could be solved."
    return Robustness(judge.about, Listing(["with", *figures], rows), verdict)


def _verdict(guesses: list[str], losses: dict[str, float], quantity: Quantity) -> str:
    if not losses:
        return ""
    tried = f"The study was solved again with half and twice the {' and the '.join(guesses)}."
    change, loss = max(losses.items(), key=lambda entry: entry[1])
    if not loss:
        return f"{tried} No better advice was found."
    return (
        f"{tried} At worst, with {change}, this advice falls {measured(loss, quantity)} short of "
        "the best found."
    )
