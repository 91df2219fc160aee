"""Which components of an ageing system to inspect and repair, and when."""

import copy
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, Self

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, pass_on, warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, job
from voiplan._base.text import counted
from voiplan._lifecycle import history
from voiplan._lifecycle.chains import MOST_PERIODS
from voiplan._lifecycle.component import MarkovComponent
from voiplan._lifecycle.policy import Costs, LifecyclePolicy, Outlook, PeriodicRule
from voiplan._lifecycle.setting import Setting, Terms, system_of
from voiplan._lifecycle.state import LifecycleState, Search
from voiplan._lifecycle.wording import Routine
from voiplan._system.structure import Member
from voiplan._system.system import BinarySystem

# The components times the periods.
MOST_ENTRIES = 500_000
# The share by which a cost may lie below its bound without a warning, beyond its error.
MOST_LIFT = 0.002
RATE = checks.Range(0.0, 10.0, "from 0 to 10, such as 0.04 for 4% a period")


class LifecycleProblem:
    """A system whose components age independently, and what its upkeep and failures cost.

    In each period one pays for the work, for the campaign if there is any work, and for a failure
    if the system is down in its present state. Then repairs take effect, all components age one
    step, and inspections and failures that show reveal the new state. The cost of a life is
    ``sum(cost[t] / (1 + discount_rate)**t for t in range(horizon))``.

    Args:
        structure: From `series`, `parallel`, `k_of_n`, `network` or `truth_table`. Or a
            `BinarySystem`, such as `read_openpsa` gives, whose other events stay as they are.
            Its `frequency` counts as that of one period, and multiplies the failure cost.
        components: A `MarkovComponent` by name; one may serve for many. A number in its place is
            the fixed probability of an event that is never seen and never changes.
        failure_cost: Of the system's being down.
        horizon: The number of periods, at most 1,000.
        discount_rate: For one period.
        campaign_cost: Paid once in each period in which anything is inspected or repaired.
        charge: "downtime" pays the failure cost in every period in which the system is down, and
            "failure" only in one in which it has gone down.

    Raises:
        InputError: A name is unknown or missing, a value is out of range, or a component that
            ages has a common cause.
        LimitError: The components times the periods are more than 500,000.

    Example:
        >>> import voiplan as vp
        >>> pump = vp.MarkovComponent.from_weibull(2, 10, 1, 20)
        >>> plant = vp.series("power", vp.parallel("A", "B"))
        >>> vp.LifecycleProblem(plant, {"A": pump, "B": pump, "power": 0.001}, 500, 12)
        LifecycleProblem(2 components, 12 periods)
    """

    @keeps_caveats
    def __init__(
        self,
        structure: Member | BinarySystem,
        components: Mapping[str, MarkovComponent | float],
        failure_cost: float,
        horizon: int,
        *,
        discount_rate: float = 0.0,
        campaign_cost: float = 0.0,
        charge: str = "downtime",
    ) -> None:
        system, ageing = system_of(structure, components)
        terms = Terms(
            checks.number("failure_cost", failure_cost, checks.NON_NEGATIVE),
            checks.number("campaign_cost", campaign_cost, checks.NON_NEGATIVE),
            checks.number("discount_rate", discount_rate, RATE),
            checks.integer("horizon", horizon, 1, MOST_PERIODS),
            checks.lookup("charge", charge, {"downtime": False, "failure": True}),
        )
        if terms.charges_once and system.frequency != 1:
            raise InputError(
                "charge: the system's initiating event has a frequency, so a failure is paid for "
                'on every demand while it is down; use "downtime"'
            )
        if len(ageing) * terms.horizon > MOST_ENTRIES:
            raise LimitError(
                f"horizon: the components times the periods are past the limit of "
                f"{MOST_ENTRIES:,}; use longer periods"
            )
        start: history.Beliefs = [
            {"age": part.age, "chances": part.initial.tolist(), "signal": 0}
            for part in ageing.values()
        ]
        self._setting = Setting(system, ageing, terms, start)
        pass_on(dict.fromkeys(ageing.values()), self)

    @keeps_caveats
    def plan(
        self,
        seed: int = 0,
        *,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> LifecyclePolicy:
        """Search for the policy of least expected cost, and bound how far it is from the best.

        Args:
            seed: Of the search and the simulated lives. The threads do not change the result.
            threads: By default, all cores.
            time_limit: In seconds. The best policy found by then is returned, with a true bound.
            progress: Called with the fraction done.

        Returns:
            The policy, with its cost, the bound, and the rules that it is compared with.

        Raises:
            InputError: An argument is out of range.
            LimitError: The plans of the components would not fit in 1 GB, or would take hours.

        Example:
            >>> import voiplan as vp
            >>> valve = vp.MarkovComponent.from_weibull(2, 10, 1, 20)
            >>> policy = vp.LifecycleProblem("valve", {"valve": valve}, 100, 10).plan()
            >>> policy.lower_bound <= policy.expected_cost <= policy.periodic.expected_cost
            True
        """
        setting, start = self._setting, checks.seed(seed)
        limit = checks.optional_number("time_limit", time_limit, checks.UNBOUNDED)
        found = setting._handle.plan(start, limit, None, job(threads, limit, progress))
        account = found.account
        if not account.is_complete:
            warn(
                "the time limit cut the search short, so better policies may exist, "
                "and the VoI and the periodic rule are rough"
            )
        for own in (account.outlook, account.uninspected, account.periodic):
            if own.lift > 5 * own.standard_error + MOST_LIFT * own.cost:
                warn(
                    f"a simulated cost lay {own.lift / own.cost:.1%} below its bound, and was "
                    "raised to it; the lives may have missed a rare and costly turn, so the "
                    "standard errors are too small"
                )
                break
        search = Search(setting, start, account.stages)
        vars(search)["_handle"] = found
        routines = {
            name: Routine(
                history.ACTIONS[own.visit],
                own.first,
                own.interval,
                tuple(part.outcomes[outcome] for outcome in own.repairs_after),
                own.repairs_failure,
                own.repairs_first,
            )
            for (name, part), own in zip(setting.components.items(), account.routines, strict=True)
        }
        terms, cost = setting.terms, account.outlook.cost
        annuity = math.fsum((1 + terms.discount_rate) ** -time for time in range(terms.horizon))
        return LifecyclePolicy(
            **self._figures(account.outlook),
            lower_bound=account.lower_bound,
            voi=max(account.uninspected.cost - cost, 0.0),
            actions=LifecycleState(0, search, setting._handle.start()).actions,
            periodic=PeriodicRule(**self._figures(account.periodic), routines=routines),
            uninspected=Outlook(**self._figures(account.uninspected)),
            uninspected_bound=account.uninspected_bound,
            method=account.method,
            complete=account.is_complete,
            cost_rate=cost / annuity,
            _search=search,
        )

    def _figures(self, found: "_core.LifecycleOutlook") -> dict[str, Any]:
        def by_name(flat: list[float]) -> dict[str, tuple[float, ...]]:
            places, length = self._setting.places.items(), self._setting.terms.horizon
            return {name: tuple(flat[i * length : (i + 1) * length]) for name, i in places}

        return {
            "expected_cost": found.cost,
            "standard_error": found.standard_error,
            "costs": Costs(
                found.inspection_cost, found.repair_cost, found.campaign_cost, found.risk
            ),
            "lives": found.lives,
            "spending": tuple(found.spending),
            "failure_probability": tuple(found.down),
            "inspections": by_name(found.inspections),
            "repairs": by_name(found.repairs),
        }

    def _with(self, **changes: Any) -> Self:
        """With other terms, or another start."""
        problem, start = copy.copy(self), changes.pop("start", self._setting.start)
        terms = self._setting.terms._replace(**changes)
        problem._setting = dataclasses.replace(self._setting, terms=terms, start=start)
        return problem

    def _after(self, beliefs: history.Beliefs, periods: int) -> Self:
        """What is left of it after so many periods."""
        terms = self._setting.terms
        return self._with(
            start=beliefs, horizon=terms.horizon - periods, charges_start=not terms.charges_once
        )

    def __repr__(self) -> str:
        count, horizon = len(self._setting.components), self._setting.terms.horizon
        return f"LifecycleProblem({counted(count, 'component')}, {counted(horizon, 'period')})"
