"""Which pictures an answer has. matplotlib is slow to load, so it is imported only to draw."""

from collections.abc import Callable
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from voiplan._base import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Picture = Callable[[Any, "Axes"], None]


@singledispatch
def pictures(answer: Any) -> dict[str, Picture]:
    """An answer's pictures by kind, the default first. Each question registers its own."""
    raise NotImplementedError(f"no pictures are registered for {type(answer).__name__}")


def plot(answer: object, ax: "Axes | None", kind: str | None) -> "Axes":
    from matplotlib.axes import Axes

    kinds = pictures(answer)
    picture = checks.lookup("kind", next(iter(kinds)) if kind is None else kind, kinds)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    picture(answer, checks.instance("ax", ax, Axes, "a matplotlib Axes; name a picture with kind="))
    return ax
