"""The page's elements. ElementTree escapes every text, so none of a user's can become markup."""

from collections.abc import Iterable, Sequence
from importlib import resources
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, tostring

from fastord.reporting.render import Section

Content: TypeAlias = str | Element

# Even if some text did become markup, the page could neither run it nor fetch anything.
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; "
    "form-action 'none'"
)
_SHORT_HEAD = 12  # characters; such a row's head stays on one line
_LONG_TABLE = 60  # rows; on a screen, a longer table scrolls under its header


class Chapter(NamedTuple):
    """A part of the page, which the list of contents links to."""

    anchor: str
    title: str
    content: list[Element]


def tag(kind: str, /, *content: Content, **attributes: str) -> Element:
    """An element. `kind` is its name, and then any classes after dots: "p.note"."""
    name, *classes = kind.split(".")
    element = Element(name, {key.replace("_", "-"): text for key, text in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    for part in content:
        if not isinstance(part, str):
            element.append(part)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + part
        else:
            element.text = (element.text or "") + part
    return element


def bullets(entries: Iterable[Content], kind: str = "ul") -> Element:
    """A list."""
    return tag(kind, *(tag("li", entry) for entry in entries))


def note(text: str) -> Element:
    """A remark in small print."""
    return tag("p.note", text)


def titled(title: str, *content: Element, kind: str = "div.together") -> Element:
    """A heading and what stands under it. By default, print keeps them on one page."""
    return tag(kind, tag("h3", title), *content)


def row(head: str, cells: Iterable[Content], kind: str = "tr") -> Element:
    """A table's row. A cell is its text, or an element "td" if it needs more."""
    as_cells = (tag("td", cell) if isinstance(cell, str) else cell for cell in cells)
    return tag(
        kind, tag("th.short" if len(head) <= _SHORT_HEAD else "th", head, scope="row"), *as_cells
    )


def shaded(text: str, proportion: float, *more: Content) -> Element:
    """A cell that is the darker the higher `proportion` is."""
    return tag("td.shaded", text, *more, style=f"--p:{min(max(proportion, 0), 1):.2f}")


def table(header: Sequence[Content], *groups: Sequence[Element], kind: str = "table") -> Element:
    """A table in a box that scrolls if it must. Print keeps each group of rows on one page."""
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in header)))
    bodies = (tag("tbody", *rows) for rows in groups)
    grid = tag(kind, head, *bodies)
    if sum(map(len, groups)) <= _LONG_TABLE:
        return tag("div.scroll", grid, tabindex="0")
    hint = tag("p.note.on-screen", "Scroll within the table to see the rest. It prints in full.")
    return tag("div", tag("div.scroll.long", grid, tabindex="0"), hint)


def section_table(section: Section, marked: int | None = None) -> list[Element]:
    """A result's table of strings with its notes, and one row `marked`."""
    rows = [
        row(head, cells, "tr.chosen" if position == marked else "tr")
        for position, (head, *cells) in enumerate(section.rows)
    ]
    return [table(section.header, rows), *map(note, section.note.splitlines())]


def document(title: str, opening: list[Element], chapters: list[Chapter]) -> bytes:
    """The whole file."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),  # or a browser would ask the server for one
        tag("style", resources.files(__package__).joinpath("page.css").read_text("utf-8")),
    )
    contents = tag("nav", *(tag("a", one.title, href=f"#{one.anchor}") for one in chapters))
    parts = (tag("section", tag("h2", one.title), *one.content, id=one.anchor) for one in chapters)
    header = tag("header", tag("h1", title), contents)
    main = tag("main", tag("section", *opening, id="answer"), *parts)
    html = tostring(
        tag("html", head, tag("body", header, main), lang="en"), "unicode", method="html"
    )
    return f"<!DOCTYPE html>\n{html}\n".encode("utf-8", "backslashreplace")
