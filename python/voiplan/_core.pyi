from collections.abc import Callable, Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.uintp]
_Kernel: TypeAlias = tuple[str, float, list[float], float, float]

__all__ = [
    "Dependence",
    "Ensemble",
    "Found",
    "Inspection",
    "Job",
    "Life",
    "Placement",
    "Planner",
    "Policy",
    "Records",
    "Request",
    "Sample",
    "System",
    "Trial",
    "Variable",
    "best_action",
    "failure_log_likelihood",
    "moments",
    "nearest_cells",
    "prognosis",
    "sample_paths",
    "simd_level",
]

def simd_level() -> str: ...

@final
class Job:
    def __new__(
        cls, threads: int, time_limit: float | None, progress: Callable[[float], object] | None
    ) -> Self: ...

@final
class Request:
    def __new__(cls, fields: object) -> Self: ...

@final
class Found:
    @property
    def items(self) -> list[int]: ...
    @property
    def values(self) -> list[float]: ...
    @property
    def proven(self) -> bool: ...
    @property
    def timed_out(self) -> bool: ...
    @property
    def trail(self) -> list[tuple[list[int], float]]: ...

# Where

def nearest_cells(cells: _Floats, points: _Floats, job: Job) -> list[int]: ...
def moments(points: _Floats, variable: Variable, job: Job) -> tuple[_Floats, _Floats, _Floats]: ...

@final
class Dependence:
    @staticmethod
    def by_distance(kernel: _Kernel) -> Dependence: ...
    @staticmethod
    def by_covariance(covariance: _Floats, sd: _Floats, job: Job) -> Dependence: ...

@final
class Variable:
    def __new__(
        cls,
        mean: _Floats,
        sd: _Floats,
        dependence: Dependence,
        trend: _Floats,
        readings: tuple[_Indices, _Floats, _Floats, _Floats],
    ) -> Self: ...

@final
class Sample:
    def __new__(cls, points: _Floats, values: _Floats, noise: _Floats, terms: _Floats) -> Self: ...
    def likelihood(
        self, kernel: _Kernel, variance: float | None, job: Job
    ) -> tuple[float, float, list[float]]: ...
    def leave_one_out(
        self, kernel: _Kernel, variance: float, job: Job
    ) -> tuple[list[float], list[float]]: ...

@final
class Placement:
    def __new__(
        cls,
        field: tuple[_Floats, list[Variable], float],
        decision: tuple[_Floats, _Floats, _Floats, bool],
        kinds: list[tuple[int, _Floats]],
        allowed: _Indices,
        spacing: float,
        job: Job,
    ) -> Self: ...
    def evpi(self) -> float: ...
    def failure_probabilities(self) -> _Floats: ...
    def expected_losses(self, items: list[int], job: Job) -> _Floats: ...
    def gains(self, given: list[int], kind: int, job: Job) -> _Floats: ...
    def value(self, items: list[int], job: Job) -> float: ...
    def plan(self, request: Request, job: Job) -> Found: ...

# Which

@final
class Importance:
    @property
    def birnbaum(self) -> list[float]: ...
    @property
    def criticality(self) -> list[float]: ...
    @property
    def raw(self) -> list[float]: ...
    @property
    def rrw(self) -> list[float]: ...
    @property
    def fussell_vesely(self) -> list[float]: ...

@final
class Response:
    @property
    def chance(self) -> float: ...
    @property
    def failure_probability(self) -> float: ...
    @property
    def choice(self) -> list[int]: ...
    @property
    def loss(self) -> float: ...

@final
class ComponentValue:
    @property
    def silence(self) -> Response: ...
    @property
    def alarm(self) -> Response: ...
    @property
    def voi(self) -> float: ...
    @property
    def bounds(self) -> tuple[float, float]: ...

@final
class Ranking:
    @property
    def prior(self) -> Response: ...
    @property
    def values(self) -> list[ComponentValue]: ...
    @property
    def regret(self) -> float | None: ...
    @property
    def proven(self) -> bool: ...

@final
class TwoSteps:
    @property
    def values(self) -> list[float]: ...
    @property
    def proven(self) -> bool: ...

@final
class System:
    def __new__(
        cls,
        components: int,
        parts: Sequence[object],
        probabilities: _Floats,
        groups: Sequence[object] | None,
        job: Job,
    ) -> Self: ...
    def failure_probability(self, job: Job) -> float: ...
    def importance(self, job: Job) -> Importance: ...

@final
class Inspection:
    def __new__(
        cls,
        system: System,
        decision: tuple[float, list[float]] | list[tuple[float, float]] | Callable[[float], float],
        errors: _Floats,
        outcomes: list[tuple[int, bool]],
    ) -> Self: ...
    def rank(self, candidates: list[int], heuristic: bool, job: Job) -> Ranking: ...
    def impossible_outcome(self, job: Job) -> int | None: ...
    def two_steps(
        self, candidates: list[int], prices: list[float], job: Job
    ) -> TwoSteps | None: ...
    def value(self, items: list[int], job: Job) -> float: ...
    def plan(self, request: Request, job: Job) -> Found: ...

# When

_Summary: TypeAlias = tuple[float, float, float, float, float | None]

def sample_paths(
    parameters: list[float], ages: _Floats, count: int, threshold: float | None, seed: int, job: Job
) -> _Floats: ...
def failure_log_likelihood(
    parameters: list[float], threshold: float, lives: list[tuple[float, bool]], job: Job
) -> float: ...

@final
class Life:
    def __new__(
        cls, parameters: list[float], threshold: float, age: float, level: float
    ) -> Self: ...
    def moments(self) -> tuple[float, float]: ...
    def at(self, values: list[float], inverse: bool, job: Job) -> list[float]: ...

@final
class Records:
    def __new__(
        cls, units: list[tuple[_Floats, float | None]], noise: float, resolution: float
    ) -> Self: ...
    def log_likelihood(self, parameters: list[float], job: Job) -> float: ...

@final
class Planner:
    def __new__(
        cls,
        parameters: list[float],
        threshold: float,
        costs: list[float],
        noise: float,
        min_interval: float,
        refinement: float,
    ) -> Self: ...
    def plan(self, name: str, seed: int, job: Job) -> Policy: ...
    def floor(self, job: Job) -> float: ...
    def inspection_values(
        self, ages: list[float], history: list[list[float]], job: Job
    ) -> list[float]: ...
    def simulate(
        self, policies: list[Policy], cycles: int, seed: int, job: Job
    ) -> list[tuple[_Summary, float]]: ...

@final
class Policy:
    def summary(self) -> _Summary: ...
    def schedule(self) -> tuple[float, float] | None: ...
    def next_action(self, history: list[list[float]]) -> tuple[bool, float]: ...

# Whether

def best_action(losses: _Floats) -> tuple[float, int, float]: ...
def prognosis(
    lives: _Floats,
    candidates: list[bool],
    repair_costs: list[float],
    discount_rate: float,
    quantile: float,
    job: Job,
) -> tuple[list[float], float]: ...

@final
class Ensemble:
    def __new__(
        cls,
        predictions: _Floats,
        shape: tuple[int, ...],
        terms: list[tuple[_Floats, tuple[float, float] | None, list[int], _Floats]],
        job: Job,
    ) -> Self: ...
    def falsify(
        self, measurements: list[int], readings: list[float], reliability: float, job: Job
    ) -> tuple[list[list[float]], NDArray[np.bool_]]: ...
    def samples(self, count: int, seed: int, job: Job) -> tuple[list[int], _Floats]: ...

@final
class Trial:
    @staticmethod
    def by_falsification(
        ensemble: Ensemble,
        details: tuple[_Floats, list[float]],
        settings: list[float],
        reserve: float | None,
        prices: tuple[list[float], float],
        sampling: tuple[int, int],
        job: Job,
    ) -> Trial: ...
    @staticmethod
    def by_weighting(
        ensemble: Ensemble, losses: _Floats, sampling: tuple[int, int], job: Job
    ) -> Trial: ...
    def estimate(self, items: list[int], fresh: bool, job: Job) -> tuple[float, float, float]: ...
    def value(self, items: list[int], job: Job) -> float: ...
    def plan(self, request: Request, job: Job) -> Found: ...
