"""The report's pictures, each as wide as the page."""

import base64
import io
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from voiplan._base.question import Drawing

# In inches. On A4, the letters come out at about 8 points, and three low pictures share a page.
WIDTH, HEIGHT, TALLEST = 8.6, 3.5, 6.0
ROW, MARGINS = 0.24, 1.3


class Picture(NamedTuple):
    title: str
    # In base 64.
    png: str
    # All that is written on it.
    words: str


def figure_of(drawing: Drawing) -> Figure:
    figure = Figure((WIDTH, HEIGHT), layout="constrained")
    ax = figure.add_subplot()
    drawing(ax)
    figure.set_figheight(_height(ax))
    return figure


def _height(ax: Axes) -> float:
    """Room for each row of a bar chart, or for a map to fill the width."""
    if ax.get_aspect() == "auto":
        return min(max(HEIGHT, MARGINS + ROW * len(ax.get_yticks())), TALLEST)
    wanted = MARGINS + (WIDTH - 2.0) * ax.get_data_ratio()
    if not 2.2 <= wanted <= TALLEST:
        # To scale, it would leave most of the page empty. Its axes still give the distances.
        ax.set_aspect("auto")
    return min(max(2.2, wanted), TALLEST)


def picture(drawing: Drawing) -> Picture:
    image = io.BytesIO()
    # A user's own style, such as a dark one, is not the reader's.
    with matplotlib.style.context("default"):
        figure = figure_of(drawing)
        figure.savefig(image, format="png", dpi=170, metadata={"Software": None})
    return Picture(
        figure.axes[0].get_title("left").replace(r"\$", "$"),
        base64.b64encode(image.getvalue()).decode(),
        "\n".join(text.get_text() for text in figure.findobj(Text)),
    )
