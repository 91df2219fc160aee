"""Common-cause groups: a member's failure probability, and the model's factors."""

from voiplan._base.errors import LimitError
from voiplan._base.walk import walk
from voiplan._files.xml import Element
from voiplan._system.causes import Parametric
from voiplan._system.openpsa.expressions import Calculator
from voiplan._system.openpsa.scope import Definition, content, operands, unsupported

# Under the last two models, every subset of the members is a scenario.
MOST_MEMBERS = 12
FIRST_LEVELS = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1}


def probability(calculator: Calculator, holder: Element, owner: Definition) -> float:
    value = walk(calculator.value(operands(holder, 1, 1)[0], owner.scope))
    if not 0 <= value <= 1:
        raise holder.error(f"{owner.name!r} has the value {value:g} here; it must be from 0 to 1")
    return value


def read_group(
    calculator: Calculator, group: Definition, members: list[str]
) -> tuple[float, Parametric]:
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
            distributions.append(probability(calculator, child, group))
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
        levels[level] = probability(calculator, factor, group)
    values = [levels[level] for level in sorted(levels)]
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
    return distributions[0], Parametric(members, model, values)
