"""A policy in use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from voiplan import _core
from voiplan._base.errors import InputError
from voiplan._base.job import HoldsCore, job
from voiplan._lifecycle import history
from voiplan._lifecycle.history import ACTIONS, Beliefs
from voiplan._lifecycle.setting import Setting


@dataclass(frozen=True, eq=False)
class Search(HoldsCore):
    """A search that has run. With its seed and its number of stages it finds its policy again."""

    setting: Setting
    seed: int
    stages: int

    @cached_property
    def _handle(self) -> "_core.LifecyclePlan":
        return self.setting._handle.plan(self.seed, None, self.stages, job())


@dataclass(frozen=True, eq=False, repr=False)
class LifecycleState:
    """What is known of a system at the start of a period. It never changes.

    `LifecyclePolicy.start` gives the first, and `advance` the next.

    Attributes:
        period: Counted from 0. It equals the horizon once the last period has ended.
    """

    period: int
    _search: Search
    _beliefs: Beliefs

    @cached_property
    def _advised(self) -> list[int]:
        self._check_period()
        return self._search._handle.actions(self.period, self._beliefs)

    @property
    def actions(self) -> dict[str, str]:
        """This period's work: "inspect" or "repair" by name. All others are left alone."""
        pairs = zip(self._search.setting.components, self._advised, strict=True)
        return {name: ACTIONS[code] for name, code in pairs if code}

    @property
    def beliefs(self) -> dict[str, tuple[float, ...]]:
        """For each component, the chance of each of its states."""
        pairs = zip(self._search.setting.components, self._beliefs, strict=True)
        return {name: tuple(belief["chances"]) for name, belief in pairs}

    @property
    def failure_probability(self) -> float:
        """The chance that the system is down in this period."""
        return self._search.setting._handle.failure_probability(self._beliefs)

    def advance(
        self,
        outcomes: Mapping[str, int | str],
        *,
        failed: Iterable[str] = (),
        actions: Mapping[str, str] | None = None,
    ) -> "LifecycleState":
        """End this period, and learn from what was seen by Bayes' rule.

        Args:
            outcomes: For each component that was inspected, the outcome's index or its name.
            failed: All components that show as failed at the end of the period, also those that
                did so before. They need no outcome.
            actions: All that was done, if that is not what `actions` advises.

        Returns:
            The state at the start of the next period.

        Raises:
            InputError: A name is unknown, an outcome is missing or cannot occur, or the period is
                past the horizon.

        Example:
            >>> import voiplan as vp
            >>> valve = vp.MarkovComponent.from_weibull(2, 10, 1, 20)
            >>> state = vp.LifecycleProblem("valve", {"valve": valve}, 100, 10).plan().start()
            >>> state.advance({"valve": "failed"}, actions={"valve": "inspect"}).actions
            {'valve': 'repair'}
        """
        self._check_period()
        setting = self._search.setting
        codes = self._advised if actions is None else history.action_codes(setting, actions)
        beliefs = history.advanced(setting, self._beliefs, codes, outcomes, failed)
        return LifecycleState(self.period + 1, self._search, beliefs)

    def _check_period(self) -> None:
        if self.period >= self._search.setting.terms.horizon:
            raise InputError(
                f"period {self.period} is past the horizon, whose last is {self.period - 1}; "
                "plan with a longer horizon"
            )

    def __repr__(self) -> str:
        is_over = self.period >= self._search.setting.terms.horizon
        work = "past the horizon" if is_over else f"actions={self.actions}"
        return f"LifecycleState(period={self.period}, {work})"
