"""Which measurements are worth their price: the value of information for inspection planning.

The names in ``__all__`` are the public interface. Every module path is private.
"""

from voiplan._errors import InputError, LimitError
from voiplan._files.reader import read_table
from voiplan._fleet.run import plan_fleet
from voiplan._plan import Plan
from voiplan._when.fit import fit_failure_times, fit_gamma_process
from voiplan._when.policy import Policy
from voiplan._when.problem import MaintenanceProblem
from voiplan._when.process import GammaProcess
from voiplan._where.cells import plate_cells, shell_cells
from voiplan._where.correlation import Exponential, Matern, Spherical, SquaredExponential
from voiplan._where.field import GaussianField
from voiplan._where.fit import fit_field
from voiplan._where.kinds import SensorKind
from voiplan._where.problem import SensorProblem
from voiplan._whether.decision import DecisionProblem
from voiplan._whether.ensemble import Ensemble
from voiplan._whether.errors import ErrorSource
from voiplan._whether.fatigue import fatigue_life
from voiplan._whether.monitoring import MonitoringProblem
from voiplan._whether.tables import read_ensemble
from voiplan._which.answers import Ranking
from voiplan._which.causes import CommonCause, CorrelatedPair
from voiplan._which.decisions import GlobalActions, LocalRepairs
from voiplan._which.openpsa.reader import read_openpsa
from voiplan._which.problem import InspectionProblem
from voiplan._which.structure import k_of_n, network, parallel, series, truth_table
from voiplan._which.system import BinarySystem

__all__ = [
    "BinarySystem",
    "CommonCause",
    "CorrelatedPair",
    "DecisionProblem",
    "Ensemble",
    "ErrorSource",
    "Exponential",
    "GammaProcess",
    "GaussianField",
    "GlobalActions",
    "InputError",
    "InspectionProblem",
    "LimitError",
    "LocalRepairs",
    "MaintenanceProblem",
    "Matern",
    "MonitoringProblem",
    "Plan",
    "Policy",
    "Ranking",
    "SensorKind",
    "SensorProblem",
    "Spherical",
    "SquaredExponential",
    "fatigue_life",
    "fit_failure_times",
    "fit_field",
    "fit_gamma_process",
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
