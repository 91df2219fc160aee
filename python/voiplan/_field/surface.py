"""The cells laid flat, as a picture and a crew see them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from voiplan._base.checks import Floats, Indices, Mask
from voiplan._base.style import BLUE, amount_tick, literal
from voiplan._base.units import titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize


def shell_axis(points: Floats) -> int | None:
    """The axis around which the cells lie, if they do."""
    if points.shape[1] < 3:
        return None
    for along in range(3):
        across = np.delete(points, along, axis=1)
        radii = np.hypot(*across.T)
        if np.ptp(radii) < 1e-3 * radii.mean() and np.ptp(across, axis=0).min() > 0:
            return along
    return None


def angles(points: Floats, along: int) -> Floats:
    """In degrees around a shell, from the first of the other axes towards the second."""
    first, second = np.delete(points, along, axis=1).T
    return np.asarray(np.degrees(np.arctan2(second, first)).round(6) % 360)


class Surface:
    """Cells on a line or in a plane. A shell is unwrapped, and a solid is seen from its broadest
    side."""

    def __init__(self, points: Floats) -> None:
        self.along, spans = shell_axis(points), np.ptp(points, axis=0)
        widest = np.argsort(-spans, kind="stable")[: np.clip(np.count_nonzero(spans), 1, 2)]
        self.axes = sorted(widest.tolist()) if self.along is None else [self.along]
        self.names = [str(titled("xyz"[axis], "length")) for axis in self.axes]
        self.names += ["angle around the shell (degrees)"] * (self.along is not None)
        self.is_line, self.cells = len(self.names) == 1, self.flat(points)
        lines = [np.unique(axis, return_inverse=True) for axis in self.cells.T]
        self._places = tuple(place for _, place in reversed(lines))
        self._shape = tuple(len(line) for line, _ in reversed(lines))
        self.is_grid = min(self._shape) > 1 and not self.is_line
        self.is_grid &= bool(np.prod(self._shape) <= 3 * len(points))
        self._edges = [_edges(line) for line, _ in lines] if self.is_grid else []

    def flat(self, points: Floats) -> Floats:
        around = [] if self.along is None else [angles(points, self.along)]
        return np.column_stack([points[:, self.axes], *around])

    def _grid(self, values: Floats) -> Floats:
        """Where cells lie behind each other, the largest value shows."""
        grid = np.full(self._shape, np.nan)
        np.fmax.at(grid, self._places, values)
        return grid

    def paint(
        self,
        ax: "Axes",
        values: Floats,
        name: str,
        norm: "Normalize",
        colours: str,
        ticks: Any = amount_tick,
    ) -> None:
        """A value for each cell. On a line it becomes the second axis, for all that follows."""
        from matplotlib.ticker import FuncFormatter, NullFormatter

        ax.ticklabel_format(style="plain", useOffset=False)
        if self.is_line:
            self.cells, self.names = np.column_stack([self.cells, values]), [*self.names, name]
            ax.plot(*self.cells[np.argsort(self.cells[:, 0])].T, color=BLUE)
            ax.yaxis.set_major_formatter(lambda value, _: ticks(max(value, 0.0)))
            return
        shown: ScalarMappable
        if self.is_grid:
            shown = ax.pcolormesh(
                *self._edges, self._grid(values), norm=norm, cmap=colours, rasterized=True
            )
        else:
            x, y = self.cells.T
            shown = ax.scatter(x, y, c=values, s=self._dot, norm=norm, cmap=colours)
        bar = ax.figure.colorbar(
            shown,
            cax=ax.inset_axes((1.02, 0, 0.025, 1)),
            label=literal(name),
            format=FuncFormatter(lambda value, _: ticks(value)),
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        self._shape_axes(ax)

    def _shape_axes(self, ax: "Axes") -> None:
        width, height = np.ptp(self.cells, axis=0)
        if self.along is not None:
            ax.set_yticks(range(0, 361, 90))
        elif height / 6 < width < 6 * height:
            ax.set_aspect("equal")

    @property
    def _dot(self) -> float:
        return min(80, 30_000 / len(self.cells))

    def enclose(self, ax: "Axes", cells: Indices | Mask, colour: str, label: str | None) -> None:
        """A line around some cells, which leaves their colour to be seen."""
        if not self.is_grid:
            x, y = self.cells[cells].T
            ax.scatter(x, y, 1.5 * self._dot, "none", edgecolor=colour, label=label, zorder=2.5)
            return
        inside = np.zeros(len(self.cells))
        inside[cells] = 1
        padded, (xs, ys) = np.pad(self._grid(inside) == 1, 1), self._edges
        i, j = np.nonzero(np.diff(padded, axis=1)[1:-1])
        upright = [xs[j], xs[j]], [ys[i], ys[i + 1]]
        i, j = np.nonzero(np.diff(padded, axis=0)[:, 1:-1])
        level = [xs[j], xs[j + 1]], [ys[i], ys[i]]
        x, y = (
            np.concatenate([_broken(*one), _broken(*other)])
            for one, other in zip(upright, level, strict=True)
        )
        ax.plot(
            x,
            y,
            color=colour,
            linewidth=1.3,
            label=label,
            clip_on=False,
            scalex=False,
            scaley=False,
        )


def _edges(centres: Floats) -> Floats:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _broken(starts: Floats, ends: Floats) -> Floats:
    """One coordinate of separate strokes, as a single line with gaps."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()
