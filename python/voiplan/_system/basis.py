"""What a system's probabilities rest on, and how its components are called."""

from collections.abc import Mapping
from typing import NamedTuple

from voiplan._base.text import some

# The components to repair; or the name of an action; or None, where the loss is a function.
Choice = tuple[str, ...] | str | None


class Basis(NamedTuple):
    """What every answer says of the system's probabilities.

    Attributes:
        notes: In sentences.
        is_exact: They involve no quadrature, and no mean in place of a distribution.
        is_faithful: They are those of the model, at least to the accuracy of a quadrature.
    """

    notes: tuple[str, ...] = ()
    is_exact: bool = True
    is_faithful: bool = True

    def claim(self, text: str) -> str:
        """A proof as far as it goes. `text` is such as "no better set exists"."""
        if not self.is_faithful:
            return f"Approximate: with the probabilities as they were taken, {text}."
        return f"Proven{'' if self.is_exact else ', to the accuracy of the quadrature'}: {text}."


class Result(NamedTuple):
    """One way in which inspecting can end."""

    chance: float
    choice: Choice
    loss: float
    # Before anything is done.
    failure_probability: float


def called(name: str, labels: Mapping[str, str]) -> str:
    return f"{name} ({labels[name]})" if name in labels else name


def spoken(choice: Choice, labels: Mapping[str, str], most: int = 4) -> str:
    if isinstance(choice, tuple):
        return f"repair {some((called(name, labels) for name in choice), most) or 'nothing'}"
    return choice or "act on the failure probability"


def changed(choice: Choice, prior: Choice, labels: Mapping[str, str], most: int = 4) -> str:
    """A choice by how it differs from the prior one, where that is a long list."""
    if not isinstance(choice, tuple) or not isinstance(prior, tuple) or len(prior) <= most:
        return spoken(choice, labels, most)
    before, after = set(prior), set(choice)
    changes = {
        "also repair": [name for name in choice if name not in before],
        "do not repair": [name for name in prior if name not in after],
    }
    parts = [
        f"{verb} {some((called(name, labels) for name in names), most)}"
        for verb, names in changes.items()
        if names
    ]
    return "; ".join(parts) or "the same repairs"
