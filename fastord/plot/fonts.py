"""Installed fonts for the characters that Matplotlib's own lacks, such as Chinese."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache

from matplotlib.axes import Axes
from matplotlib.font_manager import (
    FontEntry,
    FontProperties,
    findfont,
    findSystemFonts,
    fontManager,
    get_font,
)
from matplotlib.text import Text

from fastord.data.messages import warn_caller

_PLACEHOLDERS = "Last Resort High-Efficiency"  # Matplotlib's font of boxes, from its release 3.11
_NO_SCRIPT = "Matplotlib currently does not support"  # follows its warning of some glyphs
_REGULAR = 400  # a font's weight
_BOLD = 700
_UNREADABLE = (OSError, RuntimeError, ValueError)  # a file has gone, or holds only bitmaps

# Chinese, Japanese and Korean draw the same characters differently, and fonts' names say how.
_REGIONS = {"HIRAGANA": " JP", "KATAKANA": " JP", "HANGUL": " KR", "CJK": " SC"}


def _covered(characters: frozenset[str], font_file: str) -> frozenset[str]:
    try:
        font = get_font(font_file)
    except _UNREADABLE:
        return frozenset()
    return frozenset(character for character in characters if font.get_char_index(ord(character)))


def _scripts(characters: frozenset[str]) -> list[str]:
    """The first words of the characters' Unicode names, such as CJK or THAI."""
    return sorted({unicodedata.name(character, "unnamed").split()[0] for character in characters})


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the fonts once, and so overlooks one that was installed afterwards."""
    known = {entry.fname for entry in fontManager.ttflist}
    for font_file in sorted(set(findSystemFonts()) - known):
        with suppress(*_UNREADABLE):
            fontManager.addfont(font_file)


def _installed_fonts() -> list[FontEntry]:
    """The upright fonts that have real glyphs."""
    _add_new_fonts()
    return [
        entry
        for entry in fontManager.ttflist
        if entry.style == "normal" and not re.search("Last ?Resort", entry.name)
    ]


@lru_cache(maxsize=32)
def _fallback(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """A few font families that have the characters, and the characters that no font has."""
    scripts = _scripts(characters)
    region = next((mark for script, mark in _REGIONS.items() if script in scripts), "")
    fonts = sorted(
        _installed_fonts(),
        key=lambda entry: (
            entry.weight != _REGULAR,
            "Sans" not in entry.name,
            "Mono" in entry.name,
            not entry.name.endswith(region),
            entry.name,
        ),
    )
    offers = [(entry.name, _covered(characters, entry.fname)) for entry in fonts]
    families = []
    while characters and offers:
        family, covered = max(offers, key=lambda offer: len(offer[1] & characters))
        if not covered & characters:
            break
        families.append(family)
        characters -= covered
    return tuple(families), characters


def _report_once(characters: frozenset[str]) -> list[str]:
    """Warn of characters with no font, in place of Matplotlib's warning for each of them.

    Returns the family that draws their boxes without a warning, if there is one.
    """
    warn_caller(
        f"No installed font has some characters of the labels ({', '.join(_scripts(characters))}), "
        "so an image shows boxes for them. Install a font that has them, such as one of the Noto "
        "family, and start Python again."
    )
    if _PLACEHOLDERS in fontManager.get_font_names():
        return [_PLACEHOLDERS]
    # The caller draws the figure later, so this filter has to outlast the call.
    codes = "|".join(str(ord(character)) for character in sorted(characters))
    warnings.filterwarnings("ignore", f"Glyph ({codes}) |{_NO_SCRIPT}")
    return []


@contextmanager
def quiet_glyphs() -> Iterator[None]:
    """A block in which text can be measured before `supply_glyphs` has given it its fonts."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"Glyph |{_NO_SCRIPT}")
        yield


def supply_glyphs(ax: Axes) -> None:
    """Give each text of the axes the further fonts that its characters need."""
    texts = ax.findobj(Text)
    lacking = frozenset("".join(text.get_text() for text in texts)) - {"\n"}
    for family in FontProperties().get_family():
        with suppress(ValueError):  # the settings may list a font that is not installed
            font_file = findfont(FontProperties(family=[family]), fallback_to_default=False)
            lacking -= _covered(lacking, font_file)
    if not lacking:
        return
    families, without_font = _fallback(lacking)
    placeholders = _report_once(without_font) if without_font else []
    have_bold = {entry.name for entry in fontManager.ttflist if entry.weight == _BOLD}
    for text in texts:
        if not lacking.isdisjoint(text.get_text()):
            text.set_fontfamily([*text.get_fontfamily(), *families, *placeholders])
            if not have_bold.issuperset([*families, *placeholders]):
                text.set_fontweight("normal")  # or Matplotlib would log a complaint
