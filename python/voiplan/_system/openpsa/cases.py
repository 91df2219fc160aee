"""A model's probabilities as cases: one for each instant, and within it one for each value of the
parameters that events share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import LimitError
from voiplan._base.text import counted, some
from voiplan._system.basis import Basis
from voiplan._system.causes import Case, Group
from voiplan._system.openpsa import quadrature
from voiplan._system.openpsa.groups import Source
from voiplan._system.openpsa.terms import Term, evaluate, within

MOST_PROBABILITIES, MOST_VALUES, CHUNK = 4_000_000, 200_000_000, 200_000
# A quadrature that moves a mean or a mean square by more than this share is warned of.
ROUGH = 0.01


def _too_many(what: str) -> LimitError:
    return LimitError(
        f"average and shared_parameters: the cases of the times and parameters are past the limit "
        f"of {what}; use only one of these options, or a shorter mission_time"
    )


@dataclass
class Cases:
    sources: Sequence[Source]
    mission_time: float
    is_averaged: bool
    is_uncertain: bool

    def __post_init__(self) -> None:
        terms = [term for source in self.sources for term in source.terms]
        timed = list(dict.fromkeys(term for term in terms if term.is_timed))
        self._inner = within(term for term in terms if not term.is_fixed)
        self._times: Floats | None = None
        self._weights, self._error, self._size, self._work = np.ones(1), 0.0, 0, 0
        if self.is_averaged and timed and self.mission_time:
            self._times, self._weights = quadrature.instants(timed, self.mission_time)

    @cached_property
    def _uncertain(self) -> list[Source]:
        return [each for each in self.sources if each.deviates] if self._deviates else []

    @cached_property
    def _shared(self) -> frozenset[Term]:
        """The deviates that bear on more than one event."""
        uses: Counter[Term] = Counter()
        for source in self._uncertain:
            uses.update(dict.fromkeys(source.deviates, len(source.members)))
        return frozenset(deviate for deviate, count in uses.items() if count > 1)

    def _families(self) -> list[list[Source]]:
        """The sources, with those together that shared deviates tie."""
        families: list[tuple[set[Term], list[Source]]] = []
        alone = []
        for source in self.sources:
            own, members = set(source.deviates & self._shared), [source]
            if not (own and self.is_uncertain):
                alone.append(members)
                continue
            for family in [family for family in families if family[0] & own]:
                families.remove(family)
                own, members = own | family[0], family[1] + members
            families.append((own, members))
        return alone + [members for _, members in families]

    def _ordered(self, deviates: frozenset[Term]) -> list[Term]:
        """As the file has them, so that a rule is the same in every run."""
        return [term for term in self._inner if term in deviates] if deviates else []

    def _table(self, term: Term, scores: Mapping[Term, Floats], is_rough: bool) -> Floats:
        """By instant, if that matters, and by the point of the shared deviates. Its own deviates
        are averaged out."""
        is_integrated = self.is_uncertain and not term.is_linear
        own = self._ordered(term.deviates.difference(scores)) if is_integrated else []
        inner, weights = quadrature.draws(own, is_rough) if own else ({}, np.ones(1))
        outer = {deviate: values[:, None] for deviate, values in scores.items()}
        width = len(next(iter(scores.values()))) if scores else 1
        chunks: list[Floats | None] = [None]
        if term.is_timed and self._times is not None:
            self._work += len(self._times) * width * len(weights)
            step = max(CHUNK // (width * len(weights)), 1)
            starts = range(0, len(self._times), step)
            chunks = [self._times[start : start + step, None, None] for start in starts]
        if self._work > MOST_VALUES:
            raise _too_many(f"{MOST_VALUES:,} values")
        rows = []
        for times in chunks:
            values = evaluate(term, times, outer | inner)
            is_certain = term.deviates.isdisjoint(outer | inner)
            if np.isnan(values).any() or (is_certain and abs(values - 0.5).max() > 0.5 + 1e-9):
                raise term.element.error(
                    "this is no probability at some times of the mission, or for some values of "
                    "its parameters; correct it, or leave average and shared_parameters out"
                )
            shape = (1 if times is None else len(times), width, len(weights))
            rows.append(np.broadcast_to(np.clip(values, 0, 1), shape) @ weights)
        return np.minimum(np.concatenate(rows), 1.0)

    def _tables(self, family: list[Source]) -> tuple[dict[Term, Floats], Floats]:
        """Each term's table, and the weights of its columns."""
        deviates = frozenset[Term]().union(*(source.deviates for source in family))
        shared = self._ordered(deviates & self._shared) if self.is_uncertain else []
        terms = dict.fromkeys(term for source in family for term in source.terms)
        found, moments = [], []
        for is_rough in [False, True] if deviates and self.is_uncertain else [False]:
            scores, weights = quadrature.draws(shared, is_rough) if shared else ({}, np.ones(1))
            rows = len(self._weights) if any(term.is_timed for term in terms) else 1
            if rows * len(weights) * len(terms) > MOST_PROBABILITIES:
                raise _too_many(f"{MOST_PROBABILITIES:,} probabilities")
            tables = {term: self._table(term, scores, is_rough) for term in terms}
            found.append((tables, weights))
            moments.append([np.sum(t**k @ weights) for t in tables.values() for k in (1, 2)])
        for fine, rough in zip(moments[0], moments[-1], strict=True):
            self._error = max(self._error, abs(rough / fine - 1) if fine else 0.0)
        return found[0]

    def cases(self, numbers: Mapping[str, int]) -> list[Case] | None:
        """None if the values at the means and at the mission's end are all that was asked for."""
        if self._times is None and not (self.is_uncertain and self._deviates):
            return None
        count = len(self._weights)
        self._spend(count * len(numbers))
        failures, groups = np.zeros((count, len(numbers))), []
        for family in self._families():
            tables, weights = self._tables(family)
            for source in family:
                means = np.minimum(tables[source.terms[0]] @ weights, 1.0)
                failures[:, [numbers[name] for name in source.members]] = means[:, None]
            if len(family) > 1 or family[0].model:
                rows = max(len(table) for table in tables.values())
                self._spend(count * len(weights) * sum(len(each.members) for each in family))
                own = [_group(family, tables, weights, row, numbers) for row in range(rows)]
                groups.append(own * (count // rows))
        return [
            Case(weight, failures[row].tolist(), [own[row] for own in groups])
            for row, weight in enumerate(self._weights.tolist())
        ]

    def _spend(self, probabilities: int) -> None:
        self._size += probabilities
        if self._size > MOST_PROBABILITIES:
            raise _too_many(f"{MOST_PROBABILITIES:,} probabilities")

    @property
    def _deviates(self) -> list[Term]:
        return [term for term in self._inner if term.deviate]

    def basis(self) -> Basis:
        """What the answers are to say, after `cases`. It warns of what may mislead."""
        notes = []
        if self._times is not None:
            notes.append(
                f"Probabilities are averages over the mission, from {len(self._times):,} instants; "
                "the inspections are made together at any one of them."
            )
        elif any(term.element.tag == "periodic-test" and term.is_timed for term in self._inner):
            notes.append(
                "Periodically tested parts are taken at the last instant of the mission, which may "
                "be just before or after a test; average = true gives their average unavailability."
            )
        tied = [
            name
            for each in self._uncertain
            if each.deviates & self._shared
            for name in each.members
        ]
        is_mean_exact = not tied and all(
            t.is_linear for each in self._uncertain for t in each.terms
        )
        if self.is_uncertain and not is_mean_exact:
            ties = f", and tie {counted(len(tied), 'event')} together" * bool(tied)
            notes.append(f"Uncertain parameters are integrated over{ties}.")
            if self._error > ROUGH:
                warn(
                    "shared_parameters: the integration is rough, as another rule moves a "
                    f"probability or its square by {self._error:.0%}; narrow the widest "
                    "distributions, or let fewer of them bear on the same events"
                )
        elif not is_mean_exact:
            notes.append(
                "Uncertain parameters are taken at their means; shared_parameters integrates over "
                "them."
            )
            if tied:
                warn(
                    f"{self._ordered(self._shared)[0].element.place}: {some(tied, 4)} share "
                    "uncertain parameters, whose means are used as if the events were independent; "
                    "that can understate the risk and reverse the advice, so set shared_parameters"
                )
        is_faithful = is_mean_exact or (self.is_uncertain and self._error <= ROUGH)
        return Basis(tuple(notes), is_mean_exact and self._times is None, is_faithful)


def _group(
    family: list[Source],
    tables: Mapping[Term, Floats],
    weights: Floats,
    row: int,
    numbers: Mapping[str, int],
) -> Group:
    """A family at one instant."""
    values = {term: table[min(row, len(table) - 1)].tolist() for term, table in tables.items()}
    members = [numbers[name] for source in family for name in source.members]
    cases = []
    for point, weight in enumerate(weights.tolist()):
        case = Case(weight, [], [])
        for source in family:
            failure, *factors = (values[term][point] for term in source.terms)
            places = list(range(len(case.failures), len(case.failures) + len(source.members)))
            case.failures.extend([failure] * len(places))
            if source.model:
                case.groups.append(Group(places, source.model, factors))
        cases.append(case)
    if len(cases) == len(family) == 1:
        return cases[0].groups[0]._replace(members=members)
    return Group(members, "mixture", [], cases)
