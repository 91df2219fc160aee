from collections.abc import Callable, Sequence
from typing import ClassVar, Final, Protocol, Self, TypeAlias, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.uintp]

__all__ = [
    "Average",
    "Dependence",
    "Ensemble",
    "FieldLikelihood",
    "Figures",
    "Forecast",
    "Found",
    "Inspection",
    "Job",
    "Kernel",
    "LeftOut",
    "Life",
    "Lifetimes",
    "LogLosses",
    "Moments",
    "NextAction",
    "Outlooks",
    "Placement",
    "Planner",
    "Policy",
    "PolicyKind",
    "Records",
    "Request",
    "Sample",
    "System",
    "Trial",
    "Trigger",
    "Variable",
    "best_action",
    "level_quantiles",
    "log_losses",
    "moments",
    "nearest_cells",
    "prognosis",
    "sample_paths",
    "shares_more_worn",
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
def moments(points: _Floats, variable: Variable, job: Job) -> Moments: ...
def log_losses(nominal: object, values: list[float], noise: list[float]) -> LogLosses: ...

@final
class Kernel:
    def __new__(
        cls, model: str, smoothness: float, lengths: list[float], angle: float, nugget: float
    ) -> Self: ...
    @property
    def model(self) -> str: ...
    @property
    def smoothness(self) -> float: ...
    @property
    def lengths(self) -> list[float]: ...
    @property
    def angle(self) -> float: ...
    @property
    def nugget(self) -> float: ...

@final
class Moments:
    @property
    def mean(self) -> _Floats: ...
    @property
    def sd(self) -> _Floats: ...
    @property
    def fitted(self) -> _Floats: ...

@final
class LogLosses:
    @property
    def values(self) -> list[float]: ...
    @property
    def noise(self) -> list[float]: ...

@final
class FieldLikelihood:
    @property
    def log(self) -> float: ...
    @property
    def variance(self) -> float: ...
    @property
    def coefficients(self) -> list[float]: ...

@final
class LeftOut:
    @property
    def errors(self) -> list[float]: ...
    @property
    def sd(self) -> list[float]: ...

@final
class Outlooks:
    @property
    def repaired(self) -> _Floats: ...
    @property
    def missed(self) -> _Floats: ...

@final
class Trigger:
    @property
    def value(self) -> float: ...
    @property
    def is_below(self) -> bool: ...

@final
class Dependence:
    @staticmethod
    def by_distance(kernel: Kernel) -> Dependence: ...
    @staticmethod
    def by_covariance(covariance: _Floats, sd: _Floats, job: Job) -> Dependence: ...

@final
class Variable:
    def __new__(
        cls, mean: _Floats, sd: _Floats, dependence: Dependence, trend: _Floats, readings: object
    ) -> Self: ...
    @staticmethod
    def fitted(forecast: Forecast, widening: float) -> Variable: ...

@final
class Sample:
    def __new__(cls, points: _Floats, values: _Floats, noise: _Floats, terms: _Floats) -> Self: ...
    def likelihood(self, kernel: Kernel, variance: float | None, job: Job) -> FieldLikelihood: ...
    def leave_one_out(self, kernel: Kernel, variance: float, job: Job) -> LeftOut: ...

@final
class Average:
    def __new__(cls, space: object, readings: object, job: Job) -> Self: ...
    @staticmethod
    def plug_in(
        space: object, readings: object, kernel: Kernel, variance: float, job: Job
    ) -> Average: ...
    def central_kernel(self) -> Kernel: ...
    def held_out(self, job: Job) -> list[float | None]: ...
    def outlier_probabilities(self) -> list[float]: ...
    def forecast(self, cells: _Floats, readings: object, job: Job) -> Forecast: ...

@final
class Forecast:
    def moments(self, job: Job) -> Moments: ...

@final
class Placement:
    def __new__(
        cls,
        points: _Floats,
        variables: list[Variable],
        cross_correlation: float,
        rule: object,
        sensors: object,
        job: Job,
    ) -> Self: ...
    def evpi(self) -> float: ...
    def failure_probabilities(self) -> _Floats: ...
    def expected_losses(self, items: list[int], job: Job) -> _Floats: ...
    def outlooks(self, items: list[int], job: Job) -> Outlooks: ...
    def triggers(self, item: int) -> list[Trigger | None]: ...
    def gains(self, given: list[int], kind: int, job: Job) -> _Floats: ...
    def gain_map(self, given: list[int], kind: int, job: Job) -> _Floats: ...
    def is_large(self) -> bool: ...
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

@type_check_only
class _Process(Protocol):
    @property
    def shape_rate(self) -> float: ...
    @property
    def scale(self) -> float: ...
    @property
    def power(self) -> float: ...
    @property
    def initial(self) -> float: ...
    @property
    def unit_variation(self) -> float: ...
    @property
    def falls(self) -> bool: ...

@type_check_only
class _Record(Protocol):
    @property
    def readings(self) -> _Floats: ...
    @property
    def start(self) -> float | None: ...

@type_check_only
class _Maintenance(Protocol):
    @property
    def process(self) -> _Process: ...
    @property
    def threshold(self) -> float: ...
    @property
    def failure_cost(self) -> float: ...
    @property
    def replacement_cost(self) -> float: ...
    @property
    def inspection_cost(self) -> float: ...
    @property
    def noise(self) -> float: ...
    @property
    def min_interval(self) -> float: ...
    @property
    def refinement(self) -> float: ...
    @property
    def effort(self) -> float: ...

@type_check_only
class _Sampling(Protocol):
    @property
    def ages(self) -> _Floats: ...
    @property
    def count(self) -> int: ...
    @property
    def threshold(self) -> float | None: ...
    @property
    def through(self) -> list[float] | None: ...
    @property
    def seed(self) -> int: ...

def sample_paths(process: _Process, sampling: _Sampling, job: Job) -> _Floats: ...
def shares_more_worn(process: _Process, rows: list[list[float]], noise: float) -> list[float]: ...
def level_quantiles(process: _Process, ages: list[float], share: float) -> list[float]: ...

@final
class Life:
    def __new__(
        cls, process: _Process, threshold: float, read_at: float, level: float, age: float
    ) -> Self: ...
    def mean(self) -> float: ...
    def sd(self) -> float: ...
    def cdf(self, times: list[float], job: Job) -> list[float]: ...
    def quantile(self, probabilities: list[float], job: Job) -> list[float]: ...

@final
class Records:
    def __new__(cls, units: Sequence[_Record], groups: list[int]) -> Self: ...
    def log_likelihood(
        self, processes: Sequence[_Process], noise: float, resolution: float, job: Job
    ) -> list[float]: ...

@final
class Lifetimes:
    def __new__(cls, entries: list[float], ages: list[float], failed: list[bool]) -> Self: ...
    def log_likelihood(self, process: _Process, threshold: float, job: Job) -> float: ...

@final
class PolicyKind:
    Age: ClassVar[PolicyKind]
    Periodic: ClassVar[PolicyKind]
    Index: ClassVar[PolicyKind]
    Optimal: ClassVar[PolicyKind]
    def __int__(self) -> int: ...

@final
class Figures:
    cost_rate: Final[float]
    failure_probability: Final[float]
    cycle_length: Final[float]
    inspections: Final[float]
    standard_error: Final[float | None]
    excess_error: Final[float | None]

@final
class Planner:
    def __new__(cls, given: _Maintenance) -> Self: ...
    def plan(self, kind: PolicyKind, seed: int, job: Job) -> Policy: ...
    def floor(self, job: Job) -> float: ...
    def inspection_values(
        self, ages: list[float], history: list[list[float]], job: Job
    ) -> list[float]: ...
    def simulate(
        self, policies: list[Policy], cycles: int, seed: int, job: Job
    ) -> list[Figures]: ...

@final
class NextAction:
    inspects: Final[bool]
    age: Final[float]

@final
class Policy:
    figures: Final[Figures]
    is_optimal: Final[bool]
    grid_error: Final[float | None]
    interval: Final[float | None]
    limit: Final[float | None]
    def next_action(self, history: list[list[float]]) -> NextAction: ...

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
