"""A summary laid out as text and as HTML."""

import textwrap
from collections.abc import Iterator
from html import escape

from fastord.summaries.sections import Section, sections
from fastord.summaries.tables import Tables

_WIDTH = 100
_GAP = "  "


def _grid(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    """Aligned columns. Those that do not fit go in further blocks, each with the first column."""
    columns = []
    for cells in zip(header, *rows, strict=True):
        align = str.ljust if cells[0] in ("item", "mode", "others") else str.rjust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    lines = columns[0]
    for column in columns[1:]:
        if lines is not columns[0] and len(lines[0] + _GAP + column[0]) > _WIDTH:
            yield from (*lines, "")
            lines = columns[0]
        lines = [line + _GAP + cell for line, cell in zip(lines, column, strict=True)]
    yield from lines


def _text(section: Section) -> Iterator[str]:
    yield from textwrap.wrap(section.title, _WIDTH)
    yield "-" * min(len(section.title), _WIDTH)
    if section.header:
        yield from _grid(section.header, section.rows)
    else:
        for term, said in section.rows:
            line = f"{term} {said}" if term.endswith("]") else f"{term}: {said}"
            yield from textwrap.wrap(line, _WIDTH, subsequent_indent="    ")
    yield from textwrap.wrap(section.note, _WIDTH)


def _html(section: Section) -> str:
    def row(tag: str, cells: list[str]) -> str:
        style = 'style="text-align: left; padding: 0.15em 0.6em"'
        return f"<tr>{''.join(f'<{tag} {style}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{row('th', section.header)}</thead>" if section.header else ""
    body = "\n".join(row("td", cells) for cells in section.rows)
    note = f"<p><small>{escape(section.note)}</small></p>" if section.note else ""
    return f"<h4>{escape(section.title)}</h4>\n<table>{head}<tbody>\n{body}\n</tbody></table>{note}"


class Summary(Tables):
    __doc__ = f"""A fitted mixture, to print or to show in a notebook, and its tables.

    {Tables.__doc__}"""

    def __repr__(self) -> str:
        parts = ("\n".join(map(str.rstrip, _text(part))) for part in sections(self, 34, 18))
        return "\n\n".join(parts)

    def to_html(self) -> str:
        """The summary as an HTML fragment, with names and labels in full and escaped."""
        body = "\n".join(map(_html, sections(self, 10_000, 10_000)))
        # The classes keep notebooks from reading a pair of dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    _repr_html_ = to_html
