"""What can be done about a system, and at what cost."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from voiplan._base import checks
from voiplan._base.errors import InputError


@dataclass(frozen=True)
class LocalRepairs:
    """Repair any set of components, each perfectly, and bear the risk that is left.

    The loss of repairing the set A is ``failure_cost * P(failure after A) + sum(repair_cost)``.

    Attributes:
        failure_cost: The loss if the system fails.
        repair_cost: The price of a repair: one number, or one for each repairable component by
            name.
        repairable: The names of the components that can be repaired; by default all.

    Raises:
        InputError: A cost is negative, or not a number.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> vp.InspectionProblem(system, vp.LocalRepairs(100, 5)).prior_loss
        10.0
    """

    failure_cost: float
    repair_cost: float | Mapping[str, float]
    repairable: Iterable[str] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        def checked(name: str, value: object) -> float:
            return checks.number(name, value, checks.NON_NEGATIVE)

        object.__setattr__(self, "failure_cost", checked("failure_cost", self.failure_cost))
        if isinstance(self.repair_cost, Mapping):
            prices = {
                name: checked(f"repair_cost[{name!r}]", price)
                for name, price in self.repair_cost.items()
            }
            object.__setattr__(self, "repair_cost", prices)
        else:
            object.__setattr__(self, "repair_cost", checked("repair_cost", self.repair_cost))
        if self.repairable is not None:
            names = checks.listed("repairable", self.repairable)
            object.__setattr__(self, "repairable", tuple(names))


@dataclass(frozen=True)
class GlobalActions:
    """Take one action on the whole system.

    At a failure probability p, an action's loss is ``(1 - p) * if_working + p * if_failed``.

    Attributes:
        actions: For each name, the loss if the system works and the loss if it has failed.

    Raises:
        InputError: There is no action, or one has not two losses.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> actions = vp.GlobalActions({"wait": (0, 100), "overhaul": (20, 20)})
        >>> vp.InspectionProblem(system, actions).rank().prior_choice
        'overhaul'
    """

    actions: Mapping[str, tuple[float, float]]

    def __post_init__(self) -> None:
        checked = {}
        for name, given in checks.by_name("actions", self.actions, "two losses").items():
            losses = checks.array(f"actions[{name!r}]", given)
            if losses.shape != (2,):
                raise InputError(
                    f"actions[{name!r}]: give two losses: if the system works, and if it has failed"
                )
            checked[name] = tuple(losses.tolist())
        object.__setattr__(self, "actions", checked)


Decision = LocalRepairs | GlobalActions | Callable[[float], float]


@dataclass(frozen=True)
class ConcaveLoss:
    """The user's function of the failure probability, with each of its results checked."""

    function: Callable[[float], float]

    def __post_init__(self) -> None:
        # A loss that is not concave would give information a negative value.
        grid = np.union1d(np.linspace(0, 1, 41), 0.5 ** np.arange(1, 30))
        losses = np.array([self(p) for p in grid.tolist()])
        share = (grid[1:-1] - grid[:-2]) / (grid[2:] - grid[:-2])
        sag = losses[:-2] + share * (losses[2:] - losses[:-2]) - losses[1:-1]
        if sag.max() > 1e-9 * np.abs(losses).max():
            raise InputError(
                f"decision: the loss is not concave near {grid[1 + sag.argmax()]:.3g}; "
                "give the loss of the best action at each failure probability"
            )

    def __call__(self, probability: float) -> float:
        if probability in (0.0, 1.0):
            # A formula such as the entropy has only a limit at its ends.
            try:
                with np.errstate(divide="raise", invalid="raise"):
                    return checks.number("", self.function(probability))
            except (ArithmeticError, ValueError):
                probability = min(max(probability, 1e-300), 1 - 2**-53)
        return checks.number(f"decision({probability:g})", self.function(probability))
