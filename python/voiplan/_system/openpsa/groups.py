"""Common-cause groups: a member's failure probability, and the model's factors."""

from typing import NamedTuple

from voiplan._base.errors import LimitError
from voiplan._system.openpsa.elements import content, unsupported
from voiplan._system.openpsa.expressions import Calculator
from voiplan._system.openpsa.scope import Definition
from voiplan._system.openpsa.terms import Term

# Under all models but the first, every subset of the members is a scenario.
MOST_MEMBERS = 12
FIRST_LEVELS = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}


class Source(NamedTuple):
    """Where probabilities come from: a lone event, which has no model, or a group."""

    members: list[str]
    # A member's probability, and then the factors.
    terms: list[Term]
    model: str | None = None

    @property
    def deviates(self) -> frozenset[Term]:
        return frozenset[Term]().union(*(term.deviates for term in self.terms))


def read_group(calculator: Calculator, group: Definition, members: list[str]) -> Source:
    element, model = group.element, group.element["model"]
    if model not in FIRST_LEVELS:
        raise element.error(f"the model {model!r} is not supported; use {', '.join(FIRST_LEVELS)}")
    if len(members) < 2:
        raise element.error(f"the group {group.name!r} needs two or more <members>")
    if model != "beta-factor" and len(members) > MOST_MEMBERS:
        raise LimitError(
            f"{element.place}: the group is past the limit of {MOST_MEMBERS} members; "
            "use the beta-factor model"
        )
    distributions, factors = [], []
    for child in content(element):
        if child.tag == "distribution":
            distributions.append(calculator.probability(child, group))
        elif child.tag in ("factor", "factors"):
            factors += content(child) if child.tag == "factors" else [child]
        elif child.tag != "members":
            raise unsupported(child, "in a group")
    if len(distributions) != 1 or not factors or (model == "beta-factor" and len(factors) > 1):
        raise element.error(
            f"the group {group.name!r} needs one <distribution>, "
            "and one <factor> for each level of its model"
        )

    first = len(members) if model == "beta-factor" else FIRST_LEVELS[model]
    levels, level = {}, first - 1
    for factor in factors:
        if factor.tag != "factor":
            raise unsupported(factor, "among <factors>")
        written = factor.attributes.get("level", str(level + 1)).strip()
        level = int(written) if written.isdecimal() and len(written) < 9 else 0
        if not FIRST_LEVELS[model] <= level <= len(members) or level in levels:
            raise factor.error(
                f"level={written!r} will not do; "
                f"give each level from {first} to {len(members)} once"
            )
        levels[level] = calculator.probability(factor, group)
    terms = [levels[level] for level in sorted(levels)]
    values = [term.value for term in terms]
    if model != "beta-factor" and max(levels) - first + 1 != len(levels):
        raise element.error(
            f"the group {group.name!r} lacks a factor; "
            f"give every level from {first} to {max(levels)}"
        )
    if model == "alpha-factor" and not any(values):
        raise element.error(
            f"the factors of {group.name!r} are all zero; "
            "give the share of the events at each level"
        )
    if model == "phi-factor" and abs(sum(values) - 1) > 1e-4:
        raise element.error(
            f"the factors of {group.name!r} sum to {sum(values):g}; phi factors must sum to 1"
        )
    return Source(members, [distributions[0], *terms], model)
