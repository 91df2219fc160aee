"""What the advice loses if a guess, such as the cost ratio, is half or twice what was given."""

import itertools
from typing import NamedTuple

from voiplan._base.caveats import collecting
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, stage
from voiplan._base.question import Outcome, Question
from voiplan._base.text import Cell, Listing
from voiplan._files.sections import Study

FACTORS = {"half": 0.5, "twice": 2.0}


class Robustness(NamedTuple):
    about: str
    listing: Listing


def robustness(
    question: Question, study: Study, outcome: Outcome, progress: Progress | None
) -> Robustness:
    judge, guesses = question.judge(study, outcome), question.guesses(outcome.problem)
    changes = list(itertools.product(guesses, FACTORS))
    rows: list[list[Cell]] = []
    for place, (guess, word) in enumerate(changes):
        try:
            with collecting(silent=True):
                problem = guesses[guess](FACTORS[word])
                ours, best = judge.values(problem, stage(progress, place, len(changes)))
            rows.append([f"{word} the {guess}", ours, best, abs(best - ours)])
        except (InputError, LimitError) as error:
            rows.append([f"{word} the {guess}", "", "", f"not found: {error}"])
    return Robustness(judge.about, Listing(["with", "this advice", "the best found", "lost"], rows))
