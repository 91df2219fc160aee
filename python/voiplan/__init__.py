"""Which measurements are worth their price: the value of information for inspection planning.

The names in ``__all__`` are the public interface. Every module path is private.
"""

from voiplan._base import startup as _startup  # noqa: F401
from voiplan._base.answer import Answer
from voiplan._base.caveats import Check
from voiplan._base.errors import InputError, LimitError
from voiplan._base.plan import Plan, Step
from voiplan._base.version import VERSION
from voiplan._corrosion.answers import SurveyDate, SurveyPlan
from voiplan._corrosion.fit import CorrosionFit, fit_corrosion
from voiplan._corrosion.outlook import ComponentOutlook, LocationOutlook
from voiplan._corrosion.problem import SurveyProblem
from voiplan._corrosion.screening import Anomaly
from voiplan._corrosion.wall import CorrodingWall
from voiplan._degradation.backtest import Backtest, Replayed
from voiplan._degradation.comparison import PolicyComparison, Simulated
from voiplan._degradation.due import Due, DueList
from voiplan._degradation.failure_times import fit_failure_times
from voiplan._degradation.fit import fit_gamma_process
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.policy import Action, Policy, Row
from voiplan._degradation.problem import MaintenanceProblem
from voiplan._degradation.process import GammaProcess, Life, SamplePaths
from voiplan._ensemble.after import ActionChoice, ActionLoss, Prognosis
from voiplan._ensemble.answers import Design, DesignPlan
from voiplan._ensemble.decision import DecisionProblem
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.errors import ErrorSource
from voiplan._ensemble.falsification import (
    Falsification,
    HeldOutReading,
    ParameterRange,
    ReadingCheck,
)
from voiplan._ensemble.fatigue import FatigueLives, fatigue_life
from voiplan._ensemble.input_values import InputValue, InputValues
from voiplan._ensemble.monitoring import MonitoringProblem
from voiplan._ensemble.tables import read_ensemble
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.cells import plate_cells, shell_cells
from voiplan._field.correlation import (
    Correlation,
    Exponential,
    Matern,
    Spherical,
    SquaredExponential,
)
from voiplan._field.field import GaussianField
from voiplan._field.fit import fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.kinds import SensorKind
from voiplan._field.problem import SensorProblem
from voiplan._field.scans import Scan
from voiplan._files.reader import read_table
from voiplan._files.table import Table
from voiplan._fleet.answers import Asset, Failure, FleetPlan, Maintained
from voiplan._fleet.run import plan_fleet
from voiplan._lifecycle.component import MarkovComponent
from voiplan._lifecycle.fit import RatingsFit, fit_ratings
from voiplan._lifecycle.policy import Costs, LifecyclePolicy, Outlook, PeriodicRule
from voiplan._lifecycle.problem import LifecycleProblem
from voiplan._lifecycle.state import LifecycleState
from voiplan._lifecycle.wording import Routine
from voiplan._system.answers import InspectionPlan, Ranking
from voiplan._system.causes import CommonCause, CorrelatedPair
from voiplan._system.decisions import GlobalActions, LocalRepairs
from voiplan._system.importance import Importance
from voiplan._system.openpsa.reader import read_openpsa
from voiplan._system.problem import InspectionProblem
from voiplan._system.structure import Structure, k_of_n, network, parallel, series, truth_table
from voiplan._system.system import BinarySystem
from voiplan._system.tree import NextStep, TreeStep

__version__ = VERSION
__all__ = [
    "Action",
    "ActionChoice",
    "ActionLoss",
    "Anomaly",
    "Answer",
    "Asset",
    "Backtest",
    "BinarySystem",
    "Check",
    "CommonCause",
    "Comparison",
    "ComponentOutlook",
    "CorrelatedPair",
    "Correlation",
    "CorrodingWall",
    "CorrosionFit",
    "Costs",
    "DecisionProblem",
    "Design",
    "DesignPlan",
    "Due",
    "DueList",
    "Ensemble",
    "ErrorSource",
    "Exponential",
    "Failure",
    "Falsification",
    "FatigueLives",
    "FieldFit",
    "FittedProcess",
    "FleetPlan",
    "GammaProcess",
    "GaussianField",
    "GlobalActions",
    "HeldOutReading",
    "Importance",
    "InputError",
    "InputValue",
    "InputValues",
    "InspectionPlan",
    "InspectionProblem",
    "Life",
    "LifecyclePolicy",
    "LifecycleProblem",
    "LifecycleState",
    "LimitError",
    "LocalRepairs",
    "LocationOutlook",
    "Maintained",
    "MaintenanceProblem",
    "MarkovComponent",
    "Matern",
    "MonitoringProblem",
    "NextStep",
    "Outlook",
    "ParameterRange",
    "PeriodicRule",
    "Plan",
    "Policy",
    "PolicyComparison",
    "Prognosis",
    "Ranking",
    "RatingsFit",
    "ReadingCheck",
    "Replayed",
    "Routine",
    "Row",
    "SamplePaths",
    "Scan",
    "SensorKind",
    "SensorPlan",
    "SensorProblem",
    "Simulated",
    "Spherical",
    "SquaredExponential",
    "Step",
    "Structure",
    "SurveyDate",
    "SurveyPlan",
    "SurveyProblem",
    "Table",
    "TreeStep",
    "fatigue_life",
    "fit_corrosion",
    "fit_failure_times",
    "fit_field",
    "fit_gamma_process",
    "fit_ratings",
    "k_of_n",
    "network",
    "parallel",
    "plan_fleet",
    "plate_cells",
    "read_ensemble",
    "read_openpsa",
    "read_table",
    "series",
    "shell_cells",
    "truth_table",
]
