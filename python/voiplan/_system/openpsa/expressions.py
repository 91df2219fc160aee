"""The numerical expressions of a model, as terms."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.walk import Walk, walk
from voiplan._files.xml import Element
from voiplan._system.openpsa import units
from voiplan._system.openpsa.deviates import DEVIATES, Deviate, histogram
from voiplan._system.openpsa.elements import MANY, content, operands, truth, unsupported
from voiplan._system.openpsa.laws import LAWS
from voiplan._system.openpsa.scope import Definition, Model, Scope, Values
from voiplan._system.openpsa.terms import Term, Unit, evaluate

Function = Callable[..., Any]


def _folded(step: Function) -> tuple[int, float, Function]:
    return 1, MANY, lambda *values: functools.reduce(step, values)


def _first_true(*values: Floats) -> Floats:
    """Of pairs of a condition and a value, and a last value for when none holds."""
    return np.select([test != 0 for test in values[:-1:2]], values[1::2], values[-1])


UNARY = ("cos", "cosh", "sin", "sinh", "tan", "tanh", "exp", "log", "log10", "sqrt", "abs")
COMPARISONS = {
    **{"eq": np.equal, "df": np.not_equal, "lt": np.less, "gt": np.greater},
    **{"leq": np.less_equal, "geq": np.greater_equal},
}
# For each tag, the fewest and the most operands, and the function.
FUNCTIONS: dict[str, tuple[int, float, Function]] = {
    **{name: (1, 1, getattr(np, name)) for name in (*UNARY, "ceil", "floor")},
    **{f"a{name}": (1, 1, getattr(np, f"arc{name}")) for name in ("cos", "sin", "tan")},
    **{name: (2, 2, function) for name, function in COMPARISONS.items()},
    "pi": (0, 0, lambda: math.pi),
    "neg": (1, 1, np.negative),
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": (1, MANY, lambda *values: sum(values) / len(values)),
    "mod": (2, 2, np.fmod),
    "pow": (2, 2, np.power),
    "not": (1, 1, np.logical_not),
    "and": (1, MANY, lambda *values: functools.reduce(np.logical_and, values, np.True_)),
    "or": (1, MANY, lambda *values: functools.reduce(np.logical_or, values, np.False_)),
}
SUMS = ("add", "sub", "neg", "mean")
# Their result has the unit of their operands.
ALIKE = (*SUMS, "min", "max", "abs", "mod", "ceil", "floor")


class Calculator:
    """`initiator` and `states` are those of a path through an event tree, as far as it is known."""

    def __init__(
        self,
        model: Model,
        mission_time: float,
        initiator: str | None = None,
        states: Mapping[str, str] | None = None,
    ) -> None:
        self.model, self.mission_time = model, mission_time
        self._initiator, self._states = initiator, states
        self._parameters = Values(self._parameter)
        self._converter = units.Converter(model.remarks)

    def on_path(self, initiator: str | None, states: Mapping[str, str] | None) -> "Calculator":
        return Calculator(self.model, self.mission_time, initiator, states)

    def held_by(self, holder: Element, scope: Scope) -> Term:
        held = operands(holder, 1, 1)[0]
        return self._leaf(held) if held.tag == "float" else walk(self.term(held, scope))

    def probability(self, holder: Element, owner: Definition) -> Term:
        return self.checked(self.held_by(holder, owner.scope), holder, owner)

    def checked(self, term: Term, holder: Element, owner: Definition) -> Term:
        """A term that is to be a probability."""
        if not 0 <= term.value <= 1:
            raise holder.error(
                f"{owner.name!r} has the value {term.value:g} here; it must be from 0 to 1"
            )
        if term.unit:
            text = f"{owner.name!r} has the unit of a rate or a time, but counts as a probability"
            self.model.remarks.doubt("rate", holder, f"{text}; check that it is one")
        if term.deviates:
            # SCRAM refuses these too.
            ends = evaluate(term, None, dict.fromkeys(term.deviates, np.array([-3.0, 3.0])))
            if not (ends.min() >= 0 and ends.max() <= 1):
                self.model.remarks.doubt(
                    "range",
                    holder,
                    f"the distribution of {owner.name!r} reaches from {ends.min():.3g} to "
                    f"{ends.max():.3g}, which is too far for a probability; narrow it",
                )
        return term

    def _parameter(self, definition: Definition) -> Walk[Term]:
        element = definition.element
        term: Term = yield self.term(operands(element, 1, 1)[0], definition.scope)
        unit = units.stated(element)
        if unit and term.unit and term.unit.power == unit.power:
            return self._converter.to(unit.hours, term, element)
        return units.scaled(term, 1.0, unit) if unit else term

    def term(self, element: Element, scope: Scope) -> Walk[Term]:
        tag = element.tag
        if tag == "parameter":
            found = self.model.find(element, scope)
            term: Term = yield self._parameters.of(found)
            if (unit := units.stated(element)) and term.unit not in (unit, None):
                raise element.error(
                    f"{found.name!r} is said to be in {element['unit']} here, but is defined in "
                    f"another unit, in {found.element.place}; make them agree"
                )
            return units.scaled(term, 1.0, unit) if unit else term
        if tag in ("ite", "switch"):
            chosen: Term = yield self._choice(element, scope)
            return chosen
        if tag == "histogram":
            lowest, *bins = operands(element, 2, MANY)
            parts = [lowest, *(part for entry in bins for part in operands(entry, 2, 2))]
        elif tag in FUNCTIONS:
            parts = operands(element, *FUNCTIONS[tag][:2])
        elif tag in DEVIATES:
            parts = operands(element, 2, 3 if tag == "lognormal-deviate" else 2)
        elif tag in LAWS:
            parts = content(element)
        else:
            return self._leaf(element)
        terms = []
        for part in parts:
            terms.append((yield self.term(part, scope)))
        if tag in LAWS:
            return self._law(element, terms)
        return (self._operation if tag in FUNCTIONS else self._deviate)(element, terms)

    def _choice(self, element: Element, scope: Scope) -> Walk[Term]:
        """A case that cannot apply is not read."""
        if element.tag == "ite":
            test, then, last = operands(element, 3, 3)
            cases = [[test, then]]
        else:
            *listed, last = operands(element, 1, MANY)
            if odd := [case for case in listed if case.tag != "case"]:
                raise unsupported(odd[0], "among the cases of a <switch>")
            cases = [operands(case, 2, 2) for case in listed]
        tests, values = [], []
        for test, then in cases:
            condition: Term = yield self.term(test, scope)
            if not condition.is_fixed:
                tests.append(condition)
                values.append((yield self.term(then, scope)))
            elif condition.value:
                last = then
                break
        values, unit = self._converter.alike([*values, (yield self.term(last, scope))], element)
        pairs = [term for pair in zip(tests, values, strict=False) for term in pair]
        return _applied(element, _first_true, [*pairs, values[-1]], unit) if tests else values[0]

    def _operation(self, element: Element, terms: list[Term]) -> Term:
        tag, unit = element.tag, None
        if tag in ("mul", "div"):
            terms, unit = self._converter.product(terms, element)
        elif tag in ALIKE or tag in COMPARISONS:
            terms, unit = self._converter.alike(terms, element)
        term = _applied(element, FUNCTIONS[tag][2], terms, None if tag in COMPARISONS else unit)
        is_product = tag == "mul" or (tag == "div" and not any(t.deviates for t in terms[1:]))
        is_apart = sum(len(each.deviates) for each in terms) == len(term.deviates)
        if tag in SUMS or (is_product and is_apart):
            term.is_linear = all(each.is_linear for each in terms)
        if tag == "mod" and not all(each.value.is_integer() for each in terms):
            text = f"<mod> is taken as {term.value:g}; SCRAM first cuts its operands to integers"
            self.model.remarks.doubt("mod", element, text)
        return term

    def _law(self, element: Element, terms: list[Term]) -> Term:
        law = LAWS[element.tag]
        forms = {len(powers): powers for powers in law.powers}
        if len(terms) not in forms:
            raise element.error(
                f"<{element.tag}> holds {len(terms)} elements; "
                f"it takes {' or '.join(map(str, forms))}"
            )
        terms = self._converter.for_law(terms, forms[len(terms)], element)
        values = [term.value for term in terms]
        # Only Weibull's shift may be negative, and a draw that is counts as zero.
        floors = [-math.inf if (element.tag, at) == ("Weibull", 2) else 0 for at in range(11)]
        is_negative = any(value < floor for value, floor in zip(values, floors, strict=False))
        if fault := "its operands must be zero or more" if is_negative else law.fault(*values):
            raise _no_value(element, terms, fault)
        if len(terms) == 11:
            text = (
                "<periodic-test> is solved as a Markov chain; SCRAM differs from the fourth digit"
            )
            self.model.remarks.note("test", element, text)
        return _applied(element, lambda *v: law.function(*map(np.maximum, v, floors)), terms, None)

    def _deviate(self, element: Element, terms: list[Term]) -> Term:
        terms, unit = self._converter.alike(terms, element)
        values = [term.value for term in terms]
        law = DEVIATES.get(element.tag) or self._histogram(element, values)
        if fault := law.fault(*values):
            raise _no_value(element, terms, fault)
        term = _applied(element, law.mean, terms, unit)
        term.function, term.deviate, term.deviates = None, law, term.deviates | {term}
        return term

    def _histogram(self, element: Element, values: list[float]) -> Deviate:
        """As the specification says, unless its numbers are plainly SCRAM's weights."""
        specified, weighted, numbers = histogram(False), histogram(True), values[2::2]
        if specified.fault(*values):
            return specified
        has_weights = not weighted.fault(*values)
        is_weighted = has_weights and (
            (math.isclose(sum(numbers), 1, abs_tol=1e-6) and values[-2] != 1)
            or (max(numbers) >= 1 > values[-2] and values[0] >= 0)
        )
        means = [f"{law.mean(*values):.4g}" for law in [specified, weighted][: 1 + has_weights]]
        text = (
            f"the numbers of this <histogram> look like weights, and are read as SCRAM reads them, "
            f"with a mean of {means[-1]}; as the specification's values they give {means[0]}"
            if is_weighted
            else f"this <histogram> is read as the specification says, with a mean of {means[0]}; "
            f"SCRAM takes its numbers for weights{f', and gets {means[-1]}' * has_weights}"
        )
        self.model.remarks.doubt(f"histogram {is_weighted}", element, text)
        return weighted if is_weighted else specified

    def _leaf(self, element: Element) -> Term:
        tag = element.tag
        if tag == "test-initiating-event" and self._initiator is not None:
            return Term(element, float(element["name"] == self._initiator))
        if tag == "test-functional-event" and self._states is not None:
            return Term(element, float(self._states.get(element["name"]) == element["state"]))
        if tag not in ("float", "int", "bool", "system-mission-time"):
            raise unsupported(element, "in this expression")
        operands(element, 0, 0)
        if tag == "bool":
            return Term(element, float(truth(element)))
        if tag == "system-mission-time":
            unit = units.stated(element) or units.HOURS
            if unit.power != 1:
                raise element.error(f"unit={element['unit']!r} is not that of a time")
            time = Term(element, self.mission_time, units.HOURS, is_timed=True)
            return self._converter.to(unit.hours, time, element)
        try:
            number = float(element["value"]) if "_" not in element["value"] else math.nan
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise element.error(f"{element['value'][:40]!r} is not a number; write one like 1.5e-3")
        return Term(element, number)


def _no_value(element: Element, terms: Sequence[Term], reason: object) -> Exception:
    values = [term.value for term in terms[:11]]
    return element.error(f"<{element.tag}> has no value for {values}: {reason}")


def _applied(element: Element, function: Function, terms: list[Term], unit: Unit | None) -> Term:
    try:
        with np.errstate(all="ignore"):
            value = float(function(*(np.float64(term.value) for term in terms)))
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise _no_value(element, terms, "the result is not finite")
    deviates = frozenset[Term]().union(*(term.deviates for term in terms))
    is_timed = any(term.is_timed for term in terms)
    return Term(element, value, unit, function, None, terms, is_timed, deviates, not deviates)
