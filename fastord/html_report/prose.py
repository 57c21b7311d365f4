"""Numbers and lists as a sentence has them."""

from collections.abc import Sequence

from fastord.reporting.text import one_line

WITHHELD = "–"  # in a table
_MOST_DIGITS = 1e15  # a greater count, which only weights make, is written with an exponent


def counted(number: float, noun: str, plural: str = "") -> str:
    """Such as "1 cluster" and "1,200 rows"."""
    is_plain = 1 <= number < _MOST_DIGITS or number == 0
    text = f"{number:,.0f}" if is_plain else f"{number:.2g}"
    return f"{text} {noun if text == '1' else plural or noun + 's'}"


def percent(proportion: float) -> str:
    """A whole percentage. A corrected estimate may stray below 0, but gets no minus on a zero."""
    return f"{proportion:z.0%}".replace("-", "−")


def share(proportion: float) -> str:
    """A cluster's share, which is never rounded to nobody."""
    return percent(proportion) if proportion >= 0.01 else "under 1%"


def quoted(level: object) -> str:
    """A label in quotes, and a number as it is."""
    return f"“{one_line(level)}”" if isinstance(level, str) else one_line(level)


def listed(texts: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def numbers_tried(counts: Sequence[int]) -> str:
    """Such as "1 to 6" and "2, 4 and 8"."""
    is_range = len(counts) > 2 and counts[-1] - counts[0] == len(counts) - 1
    return f"{counts[0]} to {counts[-1]}" if is_range else listed([str(k) for k in counts])
