"""Which components of a system to inspect."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError
from voiplan._base.job import Progress, job
from voiplan._base.plan import Plan
from voiplan._base.search import Finding, SetProblem
from voiplan._system.answers import Choice, InspectionPlan, NextStep, Ranking, undominated
from voiplan._system.decisions import ConcaveLoss, Decision, GlobalActions, LocalRepairs
from voiplan._system.system import BinarySystem

ByName = float | Mapping[str, float]
OUTCOMES = {"silence": False, "alarm": True}


class RepairCosts(NamedTuple):
    failure_cost: float
    repair_costs: list[float]


class InspectionProblem(SetProblem[InspectionPlan]):
    """An inspection gives an alarm or a silence, and then a decision follows.

    With L the least expected loss, ``VoI = L(prior) - sum(P(outcome) * L(outcome))``.

    Each number is one for all components, or a dict by name in which a missing name means zero.
    The items of `plan` and `voi` are names. A component is inspected once at most.

    Args:
        system: What is uncertain.
        decision: `LocalRepairs`, `GlobalActions`, or any concave loss of the system's failure
            probability.
        false_alarm: The chance of an alarm on a component that works.
        false_silence: The chance of a silence on one that has failed.
        inspection_cost: The price of an inspection.

    Raises:
        InputError: A name is unknown, a number is out of range, or the loss is not concave.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> round(problem.voi(["a", "b"]), 6)
        8.5
    """

    @keeps_caveats
    def __init__(
        self,
        system: BinarySystem,
        decision: Decision,
        *,
        false_alarm: ByName = 0.0,
        false_silence: ByName = 0.0,
        inspection_cost: ByName = 0.0,
    ) -> None:
        self._system = checks.instance("system", system, BinarySystem, "a BinarySystem")
        numbers = system._numbers
        self._actions: tuple[str, ...] | None = None
        self._decision: RepairCosts | list[tuple[float, float]] | ConcaveLoss
        if isinstance(decision, LocalRepairs):
            prices = checks.each_by_name(
                "repair_cost", decision.repair_cost, numbers, checks.NON_NEGATIVE
            )
            self._decision = RepairCosts(decision.failure_cost, prices.tolist())
        elif isinstance(decision, GlobalActions):
            self._actions, self._decision = tuple(decision.actions), list(decision.actions.values())
        elif callable(decision):
            self._decision = ConcaveLoss(decision)
        else:
            raise InputError(
                f"decision: {checks.brief(decision)} is not LocalRepairs, "
                "GlobalActions or a function of the failure probability"
            )
        rates = {"false_alarm": false_alarm, "false_silence": false_silence}
        self._errors = np.column_stack(
            [checks.each_by_name(*rate, numbers, checks.FRACTION, 0.0) for rate in rates.items()]
        )
        self._prices = checks.each_by_name(
            "inspection_cost", inspection_cost, numbers, checks.NON_NEGATIVE, 0.0
        )
        self._allowed = np.arange(len(numbers), dtype=np.uintp)

    def _after(self, outcomes: list[tuple[int, bool]]) -> _core.Inspection:
        return _core.Inspection(self._system._handle, self._decision, self._errors, outcomes)

    @cached_property
    def _handle(self) -> _core.Inspection:
        return self._after([])

    @cached_property
    def prior_loss(self) -> float:
        """The expected loss with no inspection. Where the best repairs cannot be proven, that of
        the best found."""
        return self._handle.rank([], False, job()).prior.loss

    @keeps_caveats
    def rank(
        self,
        *,
        heuristic: bool = False,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Ranking:
        """What a single inspection of each component is worth, and what to do after it.

        Args:
            heuristic: With `LocalRepairs`, keep the prior repairs and reconsider only the inspected
                component. That is quick, and never above the true VoI, which lies within the
                bounds.
            time_limit: Seconds for the search for the best repairs, after which come bounds.
                Without it, the search gets a fixed effort of a minute or two.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            The VoI of each component, best first, with its bounds and whether it is proven.

        Raises:
            InputError: The loss function turns out not to be concave.
            LimitError: The structure's decision diagram is past the limit of its size.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
            >>> ranking = problem.rank()
            >>> round(ranking.voi["a"], 6), ranking.after_silence["a"], ranking.proven
            (4.5, ('b',), True)
        """
        return self._ranking(
            self._handle,
            self._allowed.tolist(),
            bool(heuristic),
            job(threads, time_limit, progress),
        )

    def _ranking(
        self, handle: _core.Inspection, candidates: list[int], heuristic: bool, run: _core.Job
    ) -> Ranking:
        found = handle.rank(candidates, heuristic, run)
        prior, values = found.prior, found.values
        order = _best_first([value.voi for value in values])
        named = {self._item(candidates[place]): values[place] for place in order}
        intervals = {
            name: (value.silence.failure_probability, value.alarm.failure_probability)
            for name, value in named.items()
        }
        return Ranking(
            voi={name: value.voi for name, value in named.items()},
            proven=found.proven,
            net={
                name: value.voi - float(self._prices[self._number("", name)])
                for name, value in named.items()
            },
            bounds={name: value.bounds for name, value in named.items()},
            prior_loss=prior.loss,
            prior_choice=self._choice(prior.choice),
            after_silence={name: self._choice(each.silence.choice) for name, each in named.items()},
            after_alarm={name: self._choice(each.alarm.choice) for name, each in named.items()},
            alarm_probability={name: value.alarm.chance for name, value in named.items()},
            failure_probability=prior.failure_probability,
            intervals=intervals,
            undominated=undominated(intervals),
            regret=found.regret,
            importance=self._system.importance(),
            heuristic=heuristic and found.regret is None,
        )

    @keeps_caveats
    def next_step(
        self,
        outcomes: Mapping[str, str],
        *,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> NextStep:
        """The next inspection, or the advice to stop and what to do.

        Args:
            outcomes: "alarm" or "silence" for each component inspected so far; ``{}`` at the start.
            time_limit: Seconds for the search for the best repairs, as in `rank`.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            The inspection of largest net value. Where none pays alone and the system is small,
            the first of the best two.

        Raises:
            InputError: A name or an outcome is unknown, or the model gives an outcome no chance.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
            >>> problem.next_step({"a": "silence"}).component
            'b'
        """
        if not isinstance(outcomes, Mapping):
            raise InputError(
                f'outcomes: {checks.brief(outcomes)} is not a dict such as {{"pump": "alarm"}}'
            )
        known = {
            self._number("outcomes", name): checks.lookup(f"outcomes[{name!r}]", word, OUTCOMES)
            for name, word in outcomes.items()
        }
        handle = self._after(list(known.items()))
        if (place := handle.impossible_outcome(job(threads))) is not None:
            name = list(outcomes)[place]
            raise InputError(
                f"outcomes[{name!r}]: the model gives this {outcomes[name]} no chance at all; "
                "check it, or allow for a false_alarm or a false_silence"
            )
        candidates = [number for number in self._allowed.tolist() if number not in known]
        ranking = self._ranking(handle, candidates, False, job(threads, time_limit, progress))
        best, lookahead, proven = ranking._best(), 1, ranking.proven
        net = 0.0 if best is None else ranking.net[best]
        if best is None and ranking.proven and len(candidates) > 1:
            # Two inspections can pay together where neither does alone.
            ahead = handle.two_steps(candidates, self._prices.tolist(), job(threads))
            if ahead is not None:
                place, lookahead, proven = _best_first(ahead.values)[0], 2, ahead.proven
                if ahead.values[place] > 0:
                    best, net = self._item(candidates[place]), ahead.values[place]
        kind = "stop" if best is None else "inspect"
        return NextStep(
            kind,
            best,
            net,
            ranking.prior_choice,
            ranking.prior_loss,
            ranking.failure_probability,
            lookahead,
            proven,
        )

    _practical_size = 8
    _guesses = ("failure cost", "failure probabilities")

    def _varied(self, cost: float, spread: float) -> Self:
        problem, decision = self._copy(), self._decision
        if isinstance(decision, RepairCosts):
            problem._decision = decision._replace(failure_cost=decision.failure_cost * cost)
        elif isinstance(decision, list):
            problem._decision = [
                (working, working + cost * (failed - working)) for working, failed in decision
            ]
        problem._system = self._system if spread == 1 else self._system._worsened(spread)
        return problem

    def _choice(self, numbers: list[int]) -> Choice:
        if isinstance(self._decision, RepairCosts):
            return tuple(map(self._item, numbers))
        return None if self._actions is None else self._actions[numbers[0]]

    def _objective(self) -> _core.Inspection:
        return self._handle

    def _number(self, name: str, item: Any) -> int:
        return checks.lookup(name, item, self._system._numbers)

    def _item(self, number: int) -> str:
        return self._system.components[number]

    def _complete(self, plan: Plan, found: Finding) -> InspectionPlan:
        return InspectionPlan(**vars(plan))

    def __repr__(self) -> str:
        return (
            f"InspectionProblem({self._system!r}, "
            f"{'local' if isinstance(self._decision, RepairCosts) else 'global'} decision)"
        )


def _best_first(values: list[float]) -> list[int]:
    """The places by falling value. Among those that tie, the lowest comes first."""
    ranks, leader = {}, np.inf
    for place in sorted(range(len(values)), key=lambda place: -values[place]):
        if not values[place] >= leader - 1e-12 * abs(values[place]):
            leader = values[place]
        ranks[place] = -leader, place
    return sorted(ranks, key=ranks.__getitem__)
