"""The cells of a study, and the fields on them."""

import math
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._field.cells import check_cell_count, plate_cells, shell_cells
from voiplan._field.correlation import MODELS, Correlation
from voiplan._field.field import GaussianField
from voiplan._field.fit import fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.readings import Places, named_by
from voiplan._field.scans import Scan, cells_of
from voiplan._files.grids import Grid
from voiplan._files.sections import Folder, Fraction, NonNegative, Positive, Section, TableSource
from voiplan._files.table import Table

# Wherever a number may differ by cell, text names a column of the cells table.
PerCell = float | str
CostPerCell = NonNegative | str
Model = Literal["exponential", "squared_exponential", "matern", "spherical"]
YES_OR_NO = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}
# The keys whose columns are in the unit of the field.
LEVELS = ("mean", "sd", "threshold", "noise")


def axes_of(table: Table) -> str:
    return "x" + "".join(axis for axis in "yz" if axis in table)


def points_of(folder: Folder, table: Table, axes: str) -> Floats:
    return np.column_stack([folder.numbers(table, axis, "position") for axis in axes])


def places_in(table: Table) -> Places:
    return partial(table._places, name="value")


class CorrelationSection(Section):
    model: Model
    length: Positive | list[Positive]
    smoothness: Positive | None = None
    nugget: Fraction = 0.0
    angle: float = 0.0

    @model_validator(mode="after")
    def _smoothness_goes_with_matern(self) -> Self:
        if (self.model == "matern") != (self.smoothness is not None):
            raise ValueError('the model "matern" needs a smoothness, and the others take none')
        return self

    def build(self) -> Correlation:
        return MODELS[self.model](**self.arguments("length", "smoothness", "nugget", "angle"))


class FitSection(Section):
    model: Model | Literal["auto"] = "auto"
    trend: bool = False
    nugget: Fraction | None = None
    plug_in: bool = False
    nominal: float | None = None
    anisotropy: bool = False


class VariableSection(Section):
    """A Gaussian field, and the readings already taken of it. Without a correlation, it is fitted
    to them."""

    mean: PerCell = "mean"
    sd: CostPerCell = "sd"
    correlation: CorrelationSection | None = None
    mean_sd: NonNegative = 0.0
    readings: TableSource | None = None
    noise: NonNegative = 0.0
    fit: FitSection = Field(default_factory=FitSection)

    @model_validator(mode="after")
    def _is_stated_or_fitted(self) -> Self:
        written = self.model_fields_set
        if (
            "fit" in written
            if self.correlation
            else self.readings is None or written & {"mean", "sd", "mean_sd"}
        ):
            raise ValueError(
                "give either a correlation, with mean and sd, "
                "or else only readings to fit all three to"
            )
        return self


class PlateSection(Section):
    length: Positive
    width: Positive


class ShellSection(Section):
    length: Positive
    diameter: Positive


class FieldSection(VariableSection):
    cells: TableSource | None = None
    cell_size: Positive | Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    plate: PlateSection | None = None
    shell: ShellSection | None = None

    @model_validator(mode="after")
    def _has_cells(self) -> Self:
        choices = [
            {"cells"},
            {"plate", "cell_size"},
            {"shell", "cell_size"},
            *([{"cell_size"}, set()] if self.readings else []),
        ]
        if self.model_fields_set & {"cells", "cell_size", "plate", "shell"} not in choices:
            raise ValueError(
                "give cells; or cell_size with plate or shell; "
                "or cell_size alone, to cover the readings"
            )
        return self


class Cells:
    """Where the cells are, and the table from which a study takes what differs by cell."""

    def __init__(self, folder: Folder, section: FieldSection) -> None:
        self.folder, self.shell = folder, section.shell
        self.table: Table | None = None
        self.fits: list[FieldFit] = []
        # For each variable with readings, where they stand in their file.
        self.places: list[Places] = []
        if section.cells:
            self.table = folder.table(section.cells, ["x"])
            self.points = points_of(folder, self.table, axes_of(self.table))
        elif section.plate and section.cell_size:
            self.points = plate_cells(**section.plate.arguments(), cell_size=section.cell_size)
        elif section.shell and section.cell_size:
            self.points = shell_cells(**section.shell.arguments(), cell_size=section.cell_size)
        elif section.readings:
            self.points = self._covering(
                folder.table(section.readings, ["x", "value"]), section.cell_size
            )

    def _covering(self, readings: Table, cell_size: float | list[float] | None) -> Floats:
        points = points_of(self.folder, readings, axes_of(readings))
        if cell_size is not None:
            sizes = checks.each("cell_size", cell_size, points.shape[1], "axes", checks.POSITIVE)
            counts = np.round(np.ptp(points, axis=0) / sizes) + 1
            check_cell_count("cell_size", math.prod(counts.tolist()))
            axes = [
                np.linspace(column.min(), column.max(), int(count))
                for column, count in zip(points.T, counts, strict=True)
            ]
        elif isinstance(readings, Grid):
            axes = [np.sort(readings.positions[axis]) for axis in "xy"]
            check_cell_count("readings", len(axes[0]) * len(axes[1]))
        else:
            raise InputError(
                "cell_size: it is missing; "
                "give the size of the patch that one repair covers, or cells"
            )
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])

    def value(self, key: str, written: Any) -> Any:
        if not isinstance(written, str) or key in ("fails", "variable"):
            return written
        if self.table is None:
            raise InputError(
                f"{key}: {written!r} would name a column, but there is no table of cells; "
                "give a number"
            )
        if key in ("allowed", "cells"):
            return _mask(self.table, written)
        within = checks.FINITE if key in ("mean", "threshold") else checks.NON_NEGATIVE
        return self.folder.numbers(
            self.table, written, "field" if key in LEVELS else "cost", within
        )

    def arguments(self, section: Section) -> dict[str, Any]:
        return {key: self.value(key, written) for key, written in section.arguments().items()}

    def scan(self, section: Section) -> Scan:
        """On a shell, the points of a line or a patch may be given along and around."""
        arguments = self.arguments(section)
        corners = arguments.get("line", arguments.get("patch"))
        if not self.shell or corners is None or {np.size(point) for point in corners} != {2}:
            return Scan(**arguments)
        radius = self.shell.diameter / 2
        around = np.arctan2(self.points[:, 2], self.points[:, 1]) % math.tau * radius
        flat = np.column_stack([self.points[:, 0], around])
        shape = {key: arguments.pop(key) for key in ("cells", "line", "patch") if key in arguments}
        return Scan(cells_of("scans", Scan(**shape), flat), **arguments)

    def field(self, section: VariableSection) -> GaussianField:
        if section.correlation is None:
            points, values = self._readings(section)
            with named_by(self.places[-1]):
                options = section.fit.arguments()
                self.fits.append(fit_field(points, values, noise=section.noise, **options))
                return self.fits[-1].field(self.points)
        mean, sd = self.value("mean", section.mean), self.value("sd", section.sd)
        field = GaussianField(
            self.points, mean, sd, section.correlation.build(), mean_sd=section.mean_sd
        )
        if not section.readings:
            return field
        points, values = self._readings(section)
        with named_by(self.places[-1]):
            return field.condition(points, values, noise=section.noise)

    def _readings(self, section: VariableSection) -> tuple[Floats, Floats]:
        assert section.readings is not None
        table = self.folder.table(section.readings, ["x", "value"])
        self.places.append(places_in(table))
        is_unwrapped = self.shell is not None and "z" not in table
        axes = (
            "xy"
            if is_unwrapped
            else axes_of(self.table)
            if self.table
            else "xyz"[: self.points.shape[1]]
        )
        if spare := set(axes_of(table)) - set(axes):
            raise InputError(
                f"{table._path}: it has the column {min(spare)}, which the cells have not; "
                "give both the same axes"
            )
        points = points_of(self.folder, table, axes)
        if self.shell and is_unwrapped:
            radius = self.shell.diameter / 2
            points = np.column_stack(
                [
                    points[:, 0],
                    radius * np.cos(points[:, 1] / radius),
                    radius * np.sin(points[:, 1] / radius),
                ]
            )
        return points, self.folder.numbers(table, "value", "field")


def _mask(table: Table, column: str) -> list[bool]:
    words = [word.casefold() for word in table.texts(column)]
    for row, word in enumerate(words):
        if word not in YES_OR_NO:
            raise InputError(f"{table._places([row], column)}: {word!r} is not yes or no, 1 or 0")
    return [YES_OR_NO[word] for word in words]
