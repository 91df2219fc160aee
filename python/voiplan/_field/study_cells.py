"""The cells of a study, and the fields on them."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._field.cells import check_cell_count, plate_cells, shell_cells
from voiplan._field.correlation import MODELS, Correlation
from voiplan._field.field import GaussianField
from voiplan._field.fit import MOST_READINGS, fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.readings import Places, named_by
from voiplan._field.scans import Scan, cells_of
from voiplan._field.study_readings import (
    ReadingsSources,
    Surface,
    Survey,
    Tables,
    axes_of,
    points_of,
    survey_of,
    tables_of,
)
from voiplan._files import units
from voiplan._files.grids import Grid
from voiplan._files.quantities import target_unit
from voiplan._files.sections import Folder, Fraction, NonNegative, Positive, Section, TableSource
from voiplan._files.table import Table

# Wherever a number may differ by cell, text names a column of the cells table.
PerCell = float | str
CostPerCell = NonNegative | str
Model = Literal["exponential", "squared_exponential", "matern", "spherical"]
YES_OR_NO = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}
# The keys whose columns are in the unit of the field.
LEVELS = ("mean", "sd", "threshold", "noise")
# The most readings that a stated field takes, whose covariance then fills 2 GB.
MOST_CONDITIONED = 15_811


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
    readings: ReadingsSources | None = None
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
        # For each variable with readings, where they stand in their files.
        self.places: list[Places] = []
        self._tables: dict[int, Tables] = {}
        extent: tuple[float, ...] = ()
        if section.cells:
            self.table = folder.table(section.cells, ["x"])
            self.points = points_of(folder, self.table, axes_of(self.table))
        elif section.plate and section.cell_size:
            self.points = plate_cells(**section.plate.arguments(), cell_size=section.cell_size)
            extent = (section.plate.length, section.plate.width)
        elif section.shell and section.cell_size:
            self.points = shell_cells(**section.shell.arguments(), cell_size=section.cell_size)
            extent = (section.shell.length,)
        else:
            tables = [table for _, table in self._tables_of(section)]
            self.points = _covering(folder, tables, section.cell_size)
        axes = axes_of(self.table) if self.table else "xyz"[: self.points.shape[1]]
        self._surface = Surface(self.points, axes, extent, self._diameter)

    @property
    def _diameter(self) -> float | None:
        return self.shell.diameter if self.shell else None

    def _tables_of(self, section: VariableSection) -> Tables:
        if id(section) not in self._tables:
            variable = "field" if isinstance(section, FieldSection) else "threshold"
            sources = section.readings or []
            self._tables[id(section)] = tables_of(self.folder, sources, variable, self._diameter)
        return self._tables[id(section)]

    def value(self, key: str, written: Any) -> Any:
        if not isinstance(written, str) or key in ("fails", "variable"):
            return written
        if self.table is None:
            raise InputError(
                f"{key}: {written!r} would name a column, but there is no table of cells; "
                "give a number"
            )
        if key == "components":
            return self.table.texts(written)
        if key in ("allowed", "cells"):
            return _mask(self.table, written)
        within = checks.FINITE if key in ("mean", "threshold") else checks.NON_NEGATIVE
        return self.folder.numbers(
            self.table, written, "level" if key in LEVELS else "cost", within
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
            points, values, noise, places = self._survey(section, MOST_READINGS)
            with named_by(places):
                self.fits.append(fit_field(points, values, noise=noise, **section.fit.arguments()))
                return self.fits[-1].field(self.points)
        mean, sd = self.value("mean", section.mean), self.value("sd", section.sd)
        field = GaussianField(
            self.points, mean, sd, section.correlation.build(), mean_sd=section.mean_sd
        )
        if not section.readings:
            return field
        points, values, noise, places = self._survey(section, MOST_CONDITIONED)
        with named_by(places):
            return field.condition(points, values, noise=noise)

    def _survey(self, section: VariableSection, most: int) -> Survey:
        tables = self._tables_of(section)
        survey = survey_of(self.folder, tables, self._surface, section.noise, most)
        self.places.append(survey.places)
        return survey


def _covering(folder: Folder, tables: list[Table], cell_size: float | list[float] | None) -> Floats:
    """The cells of a study that gives none: a lattice over its readings, or the tables' own."""
    axes = axes_of(tables[0])
    if cell_size is not None:
        return _spanning(np.vstack([points_of(folder, table, axes) for table in tables]), cell_size)
    own = []
    for table in tables:
        if sizes := table._options.bin_size:
            own.append(_spanning(points_of(folder, table, axes), sizes if sizes[1:] else sizes[0]))
        elif isinstance(table, Grid) and not table._options.bin:
            own.append(_lattice("readings", [_side(folder, table, axis) for axis in "xy"]))
    if not own:
        raise InputError(
            "cell_size: it is missing; give the size of the patch that one repair covers, or cells"
        )
    return np.unique(np.vstack(own), axis=0)


def _spanning(points: Floats, cell_size: float | Sequence[float]) -> Floats:
    sizes = checks.each("cell_size", cell_size, points.shape[1], "axes", checks.POSITIVE)
    counts = np.round(np.ptp(points, axis=0) / sizes) + 1
    check_cell_count("cell_size", math.prod(counts.tolist()))
    pairs = zip(points.T, counts, strict=True)
    return _lattice("cell_size", [np.linspace(x.min(), x.max(), int(n)) for x, n in pairs])


def _side(folder: Folder, grid: Grid, axis: str) -> Floats:
    """A grid's positions in the study's unit, read or not, as far as its filter reaches."""
    read = folder.numbers(grid, axis, "position")
    factor = units.factor(grid.unit(axis) or "", target_unit("position") or "") or 1.0
    side = units.scaled(np.array(grid.positions[axis]), factor)
    is_filtered = grid._index(axis) in map(grid._index, grid._options.filter)
    return side[np.isin(side, read)] if is_filtered else side


def _lattice(name: str, sides: list[Floats]) -> Floats:
    check_cell_count(name, math.prod(map(len, sides)))
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*sides, indexing="ij")])


def _mask(table: Table, column: str) -> list[bool]:
    words = [word.casefold() for word in table.texts(column)]
    for row, word in enumerate(words):
        if word not in YES_OR_NO:
            raise InputError(f"{table._places([row], column)}: {word!r} is not yes or no, 1 or 0")
    return [YES_OR_NO[word] for word in words]
