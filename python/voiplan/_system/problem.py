"""Which components of a system to inspect."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.clock import Clock
from voiplan._base.errors import InputError
from voiplan._base.job import Progress, job
from voiplan._base.plan import Plan
from voiplan._base.search import Finding, Request, SetProblem
from voiplan._base.text import counted, some
from voiplan._system.answers import InspectionPlan, Ranking, undominated
from voiplan._system.basis import Choice, Result
from voiplan._system.decisions import ConcaveLoss, Decision, GlobalActions, LocalRepairs
from voiplan._system.sequence import Known, Sequencer
from voiplan._system.system import BinarySystem
from voiplan._system.tree import NextStep, steps

ByName = float | Mapping[str, float]
OUTCOMES = {"silence": False, "alarm": True}
# As the system's IMPORTANCE_NODES, for the measures that come with a ranking.
RANKING_NODES = 4_000_000, 20_000


class RepairCosts(NamedTuple):
    failure_cost: float
    # Infinite for what cannot be repaired.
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
        inspectable: The names of the components that can be inspected; by default all.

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
        inspectable: Iterable[str] | None = None,
    ) -> None:
        self._system = checks.instance("system", system, BinarySystem, "a BinarySystem")
        self._names = {number: name for name, number in system._numbers.items()}
        self._inspectable = self._among("inspectable", inspectable)
        self._allowed = np.array(sorted(self._inspectable.values()), dtype=np.uintp)
        self._actions: tuple[str, ...] | None = None
        self._decision: RepairCosts | list[tuple[float, float]] | ConcaveLoss
        if isinstance(decision, LocalRepairs):
            self._decision = RepairCosts(decision.failure_cost, self._repair_costs(decision))
        elif isinstance(decision, GlobalActions):
            self._actions, self._decision = tuple(decision.actions), list(decision.actions.values())
        elif callable(decision):
            self._decision = ConcaveLoss(decision)
        else:
            raise InputError(
                f"decision: {checks.brief(decision)} is not LocalRepairs, "
                "GlobalActions or a function of the failure probability"
            )
        self._scale_failure(system.frequency)
        rates = {"false_alarm": false_alarm, "false_silence": false_silence}
        self._errors = np.column_stack(
            [self._each(*rate, checks.FRACTION) for rate in rates.items()]
        )
        self._prices = self._each("inspection_cost", inspection_cost, checks.NON_NEGATIVE)
        if isinstance(inspection_cost, Mapping):
            free = [name for name in self._inspectable if name not in inspection_cost]
            if free:
                warn(
                    f"inspection_cost: there is no price for {counted(len(free), 'component')} "
                    f"({some(free, 4)}), whose inspection is taken as free; give the price, or "
                    "name what can be inspected in inspectable"
                )

    def _among(self, key: str, names: Iterable[str] | None) -> dict[str, int]:
        """Some components with their numbers, in the system's order."""
        numbers = self._system._numbers
        if names is None:
            return numbers
        chosen = {checks.lookup(key, name, numbers) for name in checks.listed(key, names)}
        return {name: number for name, number in numbers.items() if number in chosen}

    def _each(self, key: str, given: ByName, within: checks.Range) -> Floats:
        """A number for each of the core's components."""
        places = {name: place for place, name in enumerate(self._system._numbers)}
        values = np.zeros(self._system._size)
        values[list(self._names)] = checks.each_by_name(key, given, places, within, 0.0)
        return checks.frozen(values)

    def _repair_costs(self, decision: LocalRepairs) -> list[float]:
        repairable, given = self._among("repairable", decision.repairable), decision.repair_cost
        prices = self._each("repair_cost", given, checks.NON_NEGATIVE).tolist()
        if isinstance(given, Mapping) and (missing := [n for n in repairable if n not in given]):
            raise InputError(
                f"repair_cost: it has no number for {some(map(repr, missing))}; add one for each, "
                "or name what can be repaired in repairable"
            )
        numbers = set(repairable.values())
        flags = [name for name, number in repairable.items() if number in self._system._certain]
        if flags and self._system.notes and decision.repairable is None:
            warn(
                f"repairable: the model has {counted(len(flags), 'event')} of probability 1 "
                f"({some(flags, 4)}), which are often flags but are taken as repairable; "
                "name the hardware in repairable"
            )
        return [price if number in numbers else math.inf for number, price in enumerate(prices)]

    def _scale_failure(self, factor: float) -> None:
        decision = self._decision
        if isinstance(decision, RepairCosts):
            self._decision = decision._replace(failure_cost=decision.failure_cost * factor)
        elif isinstance(decision, list) and factor != 1:
            self._decision = [
                (works, works + factor * (fails - works)) for works, fails in decision
            ]

    def _after(self, outcomes: Known, clock: Clock) -> _core.Inspection:
        repairable: list[int] = []
        if isinstance(self._decision, RepairCosts):
            failure_cost, prices = self._decision
            repairable = [number for number, price in enumerate(prices) if price < failure_cost]
        system = self._system._built(repairable, clock.building())
        return _core.Inspection(system, self._decision, self._errors, list(outcomes))

    @cached_property
    def _handle(self) -> _core.Inspection:
        return self._after((), Clock())

    @cached_property
    def _sequencer(self) -> Sequencer:
        return Sequencer(self._prices, self._allowed)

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
            time_limit: Seconds for the decision diagram, which gets one at least, and for the
                search for the best repairs, after which come bounds. Without it, the search gets
                a fixed effort of a minute or two.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            The VoI of each inspectable component, best first, with its bounds and proof.

        Raises:
            InputError: The loss function turns out not to be concave.
            LimitError: The structure's decision diagram is past the limit of its size or time.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
            >>> ranking = problem.rank()
            >>> round(ranking.voi["a"], 6), ranking.after_silence["a"], ranking.proven
            (4.5, ('b',), True)
        """
        clock, candidates = Clock(threads, time_limit, progress), list(self._inspectable.values())
        handle, basis = self._after((), clock), self._system._basis
        importance = self._system._importance(RANKING_NODES, clock.part(0.25))
        found = handle.rank(candidates, bool(heuristic), clock.searching())
        prior, values = found.prior, found.values
        order = _best_first([value.voi for value in values])
        named = {self._item(candidates[place]): values[place] for place in order}
        intervals = {
            name: (value.silence.failure_probability, value.alarm.failure_probability)
            for name, value in named.items()
        }
        return Ranking(
            voi={name: value.voi for name, value in named.items()},
            proven=found.proven and basis.is_faithful,
            net={name: value.voi - self._price(name) for name, value in named.items()},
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
            importance=importance,
            heuristic=bool(heuristic) and found.regret is None,
            labels=self._system.labels,
            _basis=basis,
            _is_closed=found.proven,
            _results={
                name: (self._result(value.silence), self._result(value.alarm))
                for name, value in named.items()
            },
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
        """The next inspection, or the advice to stop, with the best decision tree from here on.

        The least cost is ``V = min(L, min(inspection_cost + sum(P(outcome) * V(outcome))))``.
        That is solved in full for 10 inspectable components, and for up to 13 where it is quick.
        For more it is solved on a shortlist that holds the set of `plan`, so that following the
        advice costs no more than that set; and the answer bounds what any order could save.

        Args:
            outcomes: "alarm" or "silence" for each component inspected so far; ``{}`` at the start.
            time_limit: Seconds after which the best tree so far is returned.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            The step, its tree and its expected cost. It prints as a table, and plots as a tree.

        Raises:
            InputError: A name or an outcome is unknown, or the model gives an outcome no chance.
            LimitError: The structure's decision diagram is past the limit of its size or time.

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
        known = tuple(
            (self._number("outcomes", name), checks.lookup(f"outcomes[{name!r}]", word, OUTCOMES))
            for name, word in outcomes.items()
        )
        clock = Clock(threads, time_limit, progress)
        handle = self._after(known, clock)
        if (place := handle.impossible_outcome(job(threads))) is not None:
            name = list(outcomes)[place]
            raise InputError(
                f"outcomes[{name!r}]: the model gives this {outcomes[name]} no chance at all; "
                "check it, or allow for a false_alarm or a false_silence"
            )
        stop = self._result(handle.rank([], False, job(threads, clock.left(0.2))).prior)
        found = self._sequencer.best(known, self._after, clock)
        root, basis = found.root, self._system._basis
        if root.component is None:
            stop = stop._replace(choice=self._choice(root.choice), loss=root.cost)
        is_local = isinstance(self._decision, RepairCosts)
        return NextStep(
            kind="stop" if root.component is None else "inspect",
            component=None if root.component is None else self._item(root.component),
            net=max(stop.loss - root.cost, 0.0),
            choice=stop.choice,
            expected_loss=stop.loss,
            failure_probability=stop.failure_probability,
            lookahead=found.lookahead,
            proven=found.proven and basis.is_faithful,
            expected_total=root.cost,
            lower_bound=found.lower_bound,
            tree=steps(root, self._item, self._choice, is_local),
            labels=self._system.labels,
            _basis=basis,
            _is_closed=found.proven,
            _beats_plan=found.beats_plan and not known,
            _outcomes=dict(outcomes),
            _results=[
                Result(
                    node.chance / root.chance,
                    self._choice(node.choice),
                    node.cost,
                    node.failure_probability,
                )
                for node in root.all()
                if node.component is None
            ],
        )

    _practical_size = 8
    _guesses = ("failure cost", "failure probabilities")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._copy()
        problem._scale_failure(cost)
        problem._system = self._system if spread == 1 else self._system._worsened(spread)
        return problem

    def _choice(self, numbers: list[int]) -> Choice:
        if isinstance(self._decision, RepairCosts):
            return tuple(map(self._item, numbers))
        return None if self._actions is None else self._actions[numbers[0]]

    def _result(self, found: _core.Response) -> Result:
        choice = self._choice(found.choice) if found.chance or found.choice else None
        return Result(found.chance, choice, found.loss, found.failure_probability)

    def _results(self, names: Iterable[str]) -> list[Result]:
        """For each outcome of some inspections. The highest bit of its index is the first's."""
        found = self._handle.outcomes(self._numbers("", names), job())
        return [self._result(each) for each in found]

    def _cost_of(self, advice: NextStep) -> float:
        """The expected cost of another problem's tree, with the best decision at each stop."""

        def cost(known: Known, number: int, chance: float) -> float:
            step = advice.tree[number - 1]
            component = self._number("", step.component)
            value = self._after(known, Clock()).rank([component], False, job()).values[0]
            total = chance * self._price(step.component)
            ways = [(value.silence, step.silence_step), (value.alarm, step.alarm_step)]
            for is_alarm, (after, following) in enumerate(ways):
                reach = chance * after.chance
                # Steps that are as good as never reached are many.
                if following and reach * abs(after.loss) > 1e-10 * abs(advice.expected_loss):
                    total += cost((*known, (component, bool(is_alarm))), following, reach)
                else:
                    total += reach * after.loss
            return total

        found = advice._outcomes.items()
        return cost(tuple((self._number("", n), OUTCOMES[word]) for n, word in found), 1, 1.0)

    def _price(self, name: str) -> float:
        return float(self._prices[self._system._numbers[name]])

    def _bill(self, repairs: Iterable[str]) -> float:
        assert isinstance(self._decision, RepairCosts)
        return sum(self._decision.repair_costs[self._system._numbers[name]] for name in repairs)

    def _risk(self, result: Result) -> float:
        """The system's failure probability after a result's repairs."""
        decision = self._decision
        if not (result.choice and isinstance(decision, RepairCosts)):
            return result.failure_probability
        return min(max((result.loss - self._bill(result.choice)) / decision.failure_cost, 0.0), 1.0)

    def _objective(self) -> _core.Inspection:
        return self._handle

    def _run(
        self,
        request: Request,
        threads: int | None,
        time_limit: float | None,
        progress: Progress | None,
    ) -> InspectionPlan:
        clock = Clock(threads, time_limit, progress)
        self._after((), clock)
        return super()._run(request, threads, clock.left(), progress)

    def _number(self, name: str, item: Any) -> int:
        number = checks.lookup(name, item, self._system._numbers)
        if item not in self._inspectable:
            raise InputError(f"{name}: {item!r} cannot be inspected; add it to inspectable")
        return number

    def _item(self, number: int) -> str:
        return self._names[number]

    def _complete(self, plan: Plan, found: Finding) -> InspectionPlan:
        basis = self._system._basis
        return InspectionPlan(
            **vars(replace(plan, proven=plan.proven and basis.is_faithful)),
            labels=self._system.labels,
            _basis=basis,
            _is_closed=plan.proven,
        )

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
