"""The numerical expressions of a model. A random deviate counts at its mean."""

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

from voiplan._base.walk import Walk
from voiplan._files.xml import Element
from voiplan._system.openpsa import laws
from voiplan._system.openpsa.scope import Definition, Model, operands, unsupported

Function = Callable[..., float]
MANY = math.inf


def _folded(step: Callable[[float, float], float]) -> tuple[int, float, Function]:
    return 1, MANY, lambda *values: functools.reduce(step, values)


# For each tag, the fewest and the most operands, and the function.
FUNCTIONS: dict[str, tuple[int, float, Function]] = {
    **{
        name: (1, 1, getattr(math, name))
        for name in ("acos", "asin", "atan", "cos", "cosh", "sin", "sinh", "tan", "tanh")
    },
    **{
        name: (1, 1, getattr(math, name))
        for name in ("exp", "log", "log10", "sqrt", "ceil", "floor")
    },
    "pi": (0, 0, lambda: math.pi),
    "neg": (1, 1, operator.neg),
    "abs": (1, 1, abs),
    "add": _folded(operator.add),
    "sub": _folded(operator.sub),
    "mul": _folded(operator.mul),
    "div": _folded(operator.truediv),
    "min": _folded(min),
    "max": _folded(max),
    "mean": (1, MANY, lambda *values: sum(values) / len(values)),
    "mod": (2, 2, math.fmod),
    "pow": (2, 2, math.pow),
    "not": (1, 1, operator.not_),
    "and": (1, MANY, lambda *values: all(values)),
    "or": (1, MANY, lambda *values: any(values)),
    "eq": (2, 2, operator.eq),
    "df": (2, 2, operator.ne),
    "lt": (2, 2, operator.lt),
    "gt": (2, 2, operator.gt),
    "leq": (2, 2, operator.le),
    "geq": (2, 2, operator.ge),
    "ite": (3, 3, lambda test, then, otherwise: then if test else otherwise),
    "exponential": (2, 2, laws.exponential),
    "GLM": (4, 4, laws.repairable),
    "Weibull": (4, 4, laws.weibull),
    "periodic-test": (4, 11, laws.periodic_test),
    "uniform-deviate": (2, 2, lambda low, high: (low + high) / 2),
    "normal-deviate": (2, 2, lambda mean, _: mean),
    "lognormal-deviate": (
        2,
        3,
        lambda first, second, *level: first if level else math.exp(first + second**2 / 2),
    ),
    "gamma-deviate": (2, 2, operator.mul),
    "beta-deviate": (2, 2, lambda alpha, beta: alpha / (alpha + beta)),
}


def truth(element: Element) -> bool:
    if element["value"] not in ("true", "false", "1", "0"):
        raise element.error(f'{element["value"]!r} is not a truth value; use "true" or "false"')
    return element["value"] in ("true", "1")


@dataclass(frozen=True)
class Calculator:
    model: Model
    mission_time: float

    def definition(self, definition: Definition) -> Walk[float]:
        return self.value(operands(definition.element, 1, 1)[0], definition.scope)

    def value(self, element: Element, scope: tuple[str, ...]) -> Walk[float]:
        tag = element.tag
        if tag == "parameter":
            return float((yield self.model.once(self.model.find(element, scope), self.definition)))
        if tag == "histogram":
            lowest, *bins = operands(element, 2, MANY)
            parts, function = (
                [lowest, *(part for entry in bins for part in operands(entry, 2, 2))],
                laws.histogram_mean,
            )
        elif tag in FUNCTIONS:
            fewest, most, function = FUNCTIONS[tag]
            parts = operands(element, fewest, most)
        else:
            return self._constant(element)
        values = []
        for part in parts:
            values.append((yield self.value(part, scope)))
        try:
            result = float(function(*values))
            if not math.isfinite(result):
                raise ValueError("the result is not finite")
        except (ArithmeticError, ValueError) as error:
            raise element.error(f"<{tag}> has no value for {values[:11]}: {error}") from None
        return result

    def _constant(self, element: Element) -> float:
        if element.tag not in ("float", "int", "bool", "system-mission-time"):
            raise unsupported(element, "in an expression")
        operands(element, 0, 0)
        if element.tag == "bool":
            return float(truth(element))
        if element.tag == "system-mission-time":
            if element.attributes.get("unit", "hours") != "hours":
                raise element.error(
                    f"unit={element['unit']!r} is not supported, as no unit is converted; "
                    "leave it out"
                )
            return self.mission_time
        try:
            number = float(element["value"]) if "_" not in element["value"] else math.nan
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise element.error(f"{element['value'][:40]!r} is not a number; write one like 1.5e-3")
        return number
