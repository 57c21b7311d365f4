"""Titled tables of strings, laid out as text and as HTML."""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

_WIDTH = 100
_GAP = "  "
_TABLE = ' style="text-align: right; border-spacing: 1.2em 0.3em"'
_LEFT = ' style="text-align: left"'
# Columns with these headers hold words, and are aligned left.
_WORDS = {"item", "items", "mode", "others", "covariate", "term", "value", "first", "second"}
_WORDS |= {"family", "checks", "level", "group", "model", "test"}
# And so do these, if the clusters have names.
_CLUSTERS = {"cluster", "row cluster", "assigned to"}


class Section(NamedTuple):
    """A titled table of strings."""

    title: str
    header: list[str]  # empty if the rows are pairs of a term and what to say of it
    rows: list[list[str]]
    note: str = ""  # a line for each paragraph
    n_keys: int = 1  # the first columns, which say what a row is about

    def word_columns(self) -> list[bool]:
        """Whether each column holds words, and not numbers."""
        if not self.header:
            return [True, True]
        return [
            head in _WORDS or (head in _CLUSTERS and not all(map(str.isdigit, cells)))
            for head, *cells in zip(self.header, *self.rows, strict=True)
        ]


def _width(text: str) -> int:
    """The columns that a terminal gives the text: two for a Chinese character, none for a mark."""
    if text.isascii():
        return len(text)
    spacing = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)


def _aligned(cells: tuple[str, ...], is_words: bool) -> list[str]:
    widest = max(map(_width, cells))
    paddings = [" " * (widest - _width(cell)) for cell in cells]
    pairs = zip(cells, paddings, strict=True)
    return [cell + padding if is_words else padding + cell for cell, padding in pairs]


def _grid(section: Section) -> Iterator[str]:
    """Aligned columns. Those that do not fit go in further blocks, each with the key columns."""
    cells = zip(section.header, *section.rows, strict=True)
    columns = list(map(_aligned, cells, section.word_columns()))
    keys = [_GAP.join(row) for row in zip(*columns[: section.n_keys], strict=True)]
    lines = keys
    for column in columns[section.n_keys :]:
        if lines is not keys and _width(lines[0] + _GAP + column[0]) > _WIDTH:
            yield from (*lines, "")
            lines = keys
        lines = [line + _GAP + cell for line, cell in zip(lines, column, strict=True)]
    yield from lines


def _text(section: Section) -> Iterator[str]:
    yield from textwrap.wrap(section.title, _WIDTH)
    yield "-" * min(len(section.title), _WIDTH)
    if section.header:
        yield from _grid(section)
    else:
        for term, said in section.rows:
            line = f"{term} {said}" if term.endswith("]") else f"{term}: {said}"
            yield from textwrap.wrap(line, _WIDTH, subsequent_indent="    ")
    for paragraph in section.note.splitlines():
        yield from textwrap.wrap(paragraph, _WIDTH)


def _html(section: Section) -> str:
    styles = [_LEFT if is_words else "" for is_words in section.word_columns()]

    def row(tag: str, cells: list[str]) -> str:
        pairs = zip(cells, styles, strict=True)
        tagged = "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell, style in pairs)
        return f"<tr>{tagged}</tr>"

    head = f"<thead>{row('th', section.header)}</thead>" if section.header else ""
    body = "\n".join(row("td", cells) for cells in section.rows)
    table = f"<table{_TABLE}>{head}<tbody>\n{body}\n</tbody></table>" if head or body else ""
    note = "".join(f"<p><small>{escape(text)}</small></p>" for text in section.note.splitlines())
    return f"<h4>{escape(section.title)}</h4>\n{table}{note}"


def as_text(sections: Iterable[Section]) -> str:
    """The sections as plain text."""
    return "\n\n".join("\n".join(map(str.rstrip, _text(section))) for section in sections)


def as_html(sections: Iterable[Section]) -> str:
    """The sections as an HTML fragment, with all their text escaped."""
    body = "\n".join(map(_html, sections))
    # The classes keep notebooks from reading a pair of dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'
