"""Figures, units and names, in text and in pictures."""

import matplotlib.font_manager
import pytest
import voiplan as vp
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from voiplan._base import fonts, style
from voiplan._base.text import Listing, chance, printable, width
from voiplan._base.units import Units, measured, money, titled, using


@pytest.mark.parametrize(
    ("currency", "text"),
    [(None, "-2,500"), ("EUR", "-2,500 EUR"), ("US$", "-US$2,500"), ("k€", "-2,500 k€")],
)
def test_money_is_written_as_its_currency_is(currency, text):
    with using(Units(currency)):
        assert money(-2500.4) == text
    assert money(2500) == "2,500"


def test_a_rate_is_per_one_unit_of_time():
    with using(Units("£", time="running hours", level="mm")):
        assert measured(0.5, "money per time") == "£0.5 per running hour"
        assert measured(1, "time") == "1 running hour"
        assert titled("wear", "level per time") == "wear (mm per running hour)"
    assert measured(0.5, "money per time") == "0.5 per unit of time"


def test_a_chance_is_never_rounded_to_none_or_to_all():
    chances = [0, 1e-12, 2.04e-4, 0.0243, 0.5, 0.9961, 0.99999, 1]
    assert list(map(chance, chances)) == [
        *("0%", "under 1 in 1,000,000,000", "1 in 4,900", "2.4%"),
        *("50%", "99.6%", "over 99.9%", "100%"),
    ]


@pytest.mark.parametrize("code", [*range(0x2066, 0x206A), 0x202E])
def test_a_name_cannot_reorder_the_text_after_it(code):
    system = vp.BinarySystem(vp.series(f"a{chr(code)}b"), failure=0.1)
    ranking = vp.InspectionProblem(system, vp.LocalRepairs(9, 1)).rank()
    for text in (str(ranking), ranking._repr_html_(), style.label(f"a{chr(code)}b")):
        assert (chr(code) in text, f"a\\u{code:x}b" in text) == (False, True)
    assert printable("مضخة") == "مضخة"


def test_columns_line_up_under_wide_characters():
    lines = Listing(["name", "VoI"], [["ポンプ", 1], ["valve", 22]]).text().splitlines()
    assert lines == ["name    VoI", "ポンプ    1", "valve    22"]


def tick_labels(names):
    ax = Figure().add_subplot()
    style.rows(ax, names)
    style.finish(ax, "cost ($), in $", "x", "y")
    # A missing glyph would warn, which fails the test.
    ax.figure.draw_without_rendering()
    return ax.get_yticklabels()


@given(st.lists(st.tuples(*[st.sampled_from(["", "1", "12", "x" * 25])] * 4), min_size=1))
def test_long_names_are_short_and_stay_apart(parts):
    names = list({"North plant, cooling {} pump {} of train {} and {}".format(*p) for p in parts})
    labels = style._labels(names)
    assert len(set(labels)) == len(names)
    assert max(map(width, labels)) <= 40


def test_a_long_name_is_shortened_in_the_middle():
    (label,) = tick_labels(["Cooling water circulation pump of the north train, P-101B"])
    assert label.get_text() == "Cooling water …train, P-101B"


@pytest.fixture
def installed(monkeypatch):
    """The fonts that the system has, beside matplotlib's own."""
    manager, paths = matplotlib.font_manager.fontManager, []
    own = [font for font in manager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(matplotlib.font_manager, "findSystemFonts", lambda: paths)
    fonts._installed.cache_clear()
    fonts._family_with.cache_clear()
    yield paths
    fonts._installed.cache_clear()
    fonts._family_with.cache_clear()


def test_a_name_takes_an_installed_font_that_has_it_or_else_shows_its_codes(installed, tmp_path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs, font = dict.fromkeys([".notdef", "pump"], pen.glyph()), FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord("泵"): "pump"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "One Character", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "one.ttf")
    installed.append(str(tmp_path / "one.ttf"))
    labels = tick_labels(["泵 A", "阀 B", "główna"])
    assert [label.get_text() for label in labels] == ["泵 A", "<9600> B", "główna"]
    assert labels[0].get_fontfamily()[-1] == "One Character"


@pytest.mark.parametrize("size", [(4, 3), (8.6, 3.5)])
@pytest.mark.parametrize("count", [1, 3, 7])
def test_a_legend_covers_neither_the_data_nor_the_title(size, count):
    ax = Figure(size, layout="constrained").add_subplot()
    for line in range(count):
        ax.plot([0, line], label=f"after reading {line}")
    style.finish(ax, "A title", "x", "y")
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert ax.get_window_extent().y1 <= legend.y0
    assert legend.y1 <= ax._left_title.get_window_extent().y0
    assert legend.x1 <= ax.figure.bbox.x1
