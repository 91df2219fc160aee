"""Fonts for users' names in pictures, in scripts that matplotlib's own font lacks."""

import contextlib
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.text import Text


def _has(path: str, character: str) -> bool:
    from matplotlib import ft2font

    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):
        return False
    # A font of last resort has a box for every character.
    is_usable = font.scalable and "lastresort" not in font.family_name.casefold().replace(" ", "")
    return bool(is_usable and font.get_char_index(ord(character)))


@cache
def _installed() -> dict[str, str]:
    """The family of each font file, with those installed since matplotlib made its list."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    upright = (font for font in fontManager.ttflist if font.style == "normal")
    fonts = sorted(
        upright, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name)
    )
    return {font.fname: font.name for font in reversed(fonts)}


@cache
def _family_with(character: str) -> str | None:
    fonts = reversed(_installed().items())
    return next((family for path, family in fonts if _has(path, character)), None)


def cover(text: "Text") -> str:
    """Gives a text the fonts that it needs, and returns it with the code of each character that no
    font has. Unlike boxes, codes keep names apart."""
    from matplotlib.font_manager import findfont

    written = text.get_text()
    if written.isascii():
        return written
    own = findfont(text.get_fontproperties())
    families = {c: _family_with(c) for c in written if not c.isascii() and not _has(own, c)}
    text.set_fontfamily(
        list(dict.fromkeys([*text.get_fontfamily(), *filter(None, families.values())]))
    )
    return "".join(c if families.get(c, own) else f"<{ord(c):04X}>" for c in written)
