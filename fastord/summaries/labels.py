"""Users' names and labels, made fit to show."""

import itertools
from collections.abc import Iterable
from typing import Any


def one_line(value: Any) -> str:
    """The value as text, without line breaks or characters that would steer a terminal."""
    text = " ".join((f"{value:.10g}" if isinstance(value, float) else str(value)).split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shorten(values: Iterable[Any], width: int) -> list[str]:
    """Lines of at most `width` characters that still tell the values apart, as far as can be.

    The questions of a grid share a long stem, and differ at the end. So a name that begins like
    another loses its middle, and any other its end.
    """
    texts = [one_line(value) for value in values]
    ordered, shared = sorted(set(texts)), dict.fromkeys(texts, 0)
    for pair in itertools.pairwise(ordered):
        alike = (a == b for a, b in zip(*pair, strict=False))
        length = sum(itertools.takewhile(bool, alike))
        for text in pair:
            shared[text] = max(shared[text], length)

    def cut(text: str) -> str:
        if len(text) <= width:
            return text
        if shared[text] < width * 2 // 3:
            return text[: width - 1].rstrip() + "…"
        head = width // 4
        word = text.rfind(" ", 0, shared[text]) + 1
        start = word if shared[text] - word < head else shared[text]
        rest = text[min(start, len(text) - (width - head - 1)) :]
        rest = rest if len(rest) < width - head else rest[: width - head - 2] + "…"
        return f"{text[:head]}…{rest}"

    return [cut(text) for text in texts]
