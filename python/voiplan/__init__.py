"""Which measurements are worth their price: the value of information for inspection planning.

The names in ``__all__`` are the public interface. Every module path is private.
"""

from voiplan._errors import InputError, LimitError
from voiplan._plan import Plan
from voiplan._where.cells import plate_cells, shell_cells
from voiplan._where.correlation import Exponential, Matern, Spherical, SquaredExponential
from voiplan._where.field import GaussianField
from voiplan._where.fit import fit_field
from voiplan._where.kinds import SensorKind
from voiplan._where.problem import SensorProblem

__all__ = [
    "Exponential",
    "GaussianField",
    "InputError",
    "LimitError",
    "Matern",
    "Plan",
    "SensorKind",
    "SensorProblem",
    "Spherical",
    "SquaredExponential",
    "fit_field",
    "plate_cells",
    "shell_cells",
]
