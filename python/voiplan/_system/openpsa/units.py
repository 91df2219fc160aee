"""Units of time. A number stays as it is written until it meets one of another unit."""

import math
from collections.abc import Sequence
from dataclasses import replace

from voiplan._files.xml import Element
from voiplan._system.openpsa.elements import Remarks
from voiplan._system.openpsa.terms import Term, Unit

YEAR = 8760.0
HOURS = Unit(1.0, 1)
UNITS = {
    **dict.fromkeys(("bool", "int", "float", "demands")),
    "hours": HOURS,
    "hours-1": Unit(1.0, -1),
    "years": Unit(YEAR, 1),
    "years-1": Unit(YEAR, -1),
    "fit": Unit(1e9, -1),
}


def stated(element: Element) -> Unit | None:
    written = element.attributes.get("unit", "float").strip()
    if written not in UNITS:
        raise element.error(f"unit={written!r} is not known; use one of {', '.join(UNITS)}")
    return UNITS[written]


def scaled(term: Term, factor: float, unit: Unit | None) -> Term:
    """A term of its own, as the original may be in use elsewhere."""
    return replace(
        term,
        value=term.value * factor,
        unit=unit,
        function=lambda value: value * factor,
        deviate=None,
        operands=[term],
    )


class Converter:
    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks

    def to(self, hours: float, term: Term, place: Element) -> Term:
        if not term.unit or term.unit.hours == hours:
            return term
        self._remarks.doubt(
            "converted",
            place,
            "units of time differ here, and are converted, with 8,760 hours to a year and "
            "mission_time in hours; SCRAM takes the numbers as they are, and gets another result",
        )
        unit = Unit(hours, term.unit.power)
        return scaled(term, term.unit.factor / unit.factor, unit)

    def alike(self, terms: Sequence[Term], place: Element) -> tuple[list[Term], Unit | None]:
        """Terms in one unit of time, and the first unit among them."""
        if len({term.unit.hours for term in terms if term.unit}) > 1:
            terms = [self.to(1.0, term, place) for term in terms]
        return list(terms), next((term.unit for term in terms if term.unit), None)

    def product(self, terms: Sequence[Term], place: Element) -> tuple[list[Term], Unit | None]:
        """The same for a product or a quotient."""
        terms, unit = self.alike(terms, place)
        if not unit:
            return terms, None
        signs = [1] + [-1 if place.tag == "div" else 1] * (len(terms) - 1)
        pairs = list(zip(terms, signs, strict=True))
        power = sum(sign * term.unit.power for term, sign in pairs if term.unit)
        # A bare factor such as 8760 is the file's own conversion.
        bare = [sign * math.log(t.value) for t, sign in pairs if not t.unit and t.value > 0]
        for hours in (1.0, YEAR) if power else ():
            step = power * math.log(unit.hours / hours)
            if step and any(abs(size - step) < 1e-3 for size in bare):
                return terms, Unit(hours, power)
        return terms, Unit(unit.hours, power) if power else None

    def for_law(self, terms: Sequence[Term], powers: Sequence[int], place: Element) -> list[Term]:
        """A law's rates and times in one unit."""
        timely = [(term, power) for term, power in zip(terms, powers, strict=True) if power]
        if any(term.unit and term.unit.power != power for term, power in timely):
            raise place.error(
                f"<{place.tag}> is given a time where it takes a rate, or a rate where it takes "
                "a time; check the order and the units of its operands"
            )
        spans = {term.unit.hours for term, _ in timely if term.unit}
        hours = YEAR if spans == {YEAR} else 1.0
        if spans - {1.0} and any(term.value and not term.unit for term, _ in timely):
            self._remarks.doubt(
                "bare",
                place,
                f"only some operands of <{place.tag}> have a unit, and the others are taken to be "
                f"in {'years' if hours == YEAR else 'hours'}; give each a parameter with its unit",
            )
        return [self.to(hours, term, place) for term in terms]
