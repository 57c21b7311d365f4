"""Finding the header among a table's first records, and the columns' names in it."""

import re
from collections import Counter
from typing import NamedTuple

from fastord.data.alerts import warn_caller
from fastord.data.labels.spelling import is_non_answer, key
from fastord.data.labels.wording import order_by_wording
from fastord.files.numbers import looks_numeric

Record = list[str]
_MOST_TITLE_ROWS = 40
_FILLERS = ("Response", "Open-Ended Response")  # what SurveyMonkey puts under a lone question


class Header(NamedTuple):
    names: list[str]
    questions: list[str]  # the text under the names, if any
    end: int  # the first record of data


def _filled(record: Record) -> list[int]:
    return [position for position, cell in enumerate(record) if cell.strip()]


def _columns(records: list[Record], width: int) -> list[Counter[str]]:
    columns = [Counter[str]() for _ in range(width)]
    for record in records:
        for column, cell in zip(columns, record, strict=False):
            column[key(cell)] += 1
    for column in columns:
        del column[""]
    return columns


def _is_further_header(record: Record, below: list[Record], names: Record) -> bool:
    """Whether it is text that belongs to no column, as a second header is and an answer is not."""
    cells = [cell.strip() for cell in record]
    if any(cell.startswith('{"ImportId"') or cell in _FILLERS for cell in cells):
        return True
    strange, usual = [], 0
    for cell, name, column in zip(cells, names, _columns(below[:500], len(cells)), strict=False):
        numeric = bool(column) and all(map(looks_numeric, column))
        if not cell or not (numeric or 1 < len(column) <= column.total() / 2):
            continue
        answer = looks_numeric(cell) or is_non_answer(cell) or order_by_wording([cell])
        if key(cell) == key(name) or not (answer or key(cell) in column):
            strange.append(key(cell))
        else:
            usual += 1
    return len(set(strange)) >= max(2, 4 * usual)


def _is_data(record: Record, below: list[Record]) -> bool:
    cells = [key(cell) for cell in record]
    for first in 0, 1:  # columns that are merely numbered
        if [cell for cell in cells if cell] == [
            str(first + j) for j in range(len(_filled(record)))
        ]:
            return False
    pairs = [(c, column) for c, column in zip(cells, _columns(below, len(cells)), strict=True) if c]
    alike = sum(
        cell in column or (looks_numeric(cell) and len(column) > 12) for cell, column in pairs
    )
    repeated = any(record == other for other in below) and not any(map(looks_numeric, cells))
    return alike >= 0.8 * len(pairs) > 0 and not (repeated and len(set(cells)) == len(cells))


def _first_row(records: list[Record]) -> int:
    """The first record that spans the table, which a title does not."""
    filled = [_filled(record) for record in records]
    used = Counter(position for row in filled for position in row)
    columns = sorted(position for position, n in used.items() if n > len(records) // 50)
    rows = [number for number, row in enumerate(filled) if row][:_MOST_TITLE_ROWS]
    for number in rows:
        own, following = set(filled[number]), set().union(*filled[number + 1 : number + 2])
        covered = len(own.intersection(columns)) / max(len(columns), 1)
        # SurveyMonkey names a grid once, and its columns in the next row.
        grid = len(own) > 1 and own | following >= set(columns) and min(own) not in following
        if grid or (covered > 0.6 and len(own) >= min(2, len(columns))) or own == set(columns[1:]):
            lower = filled[number + 1 : number + 3]
            if (
                grid
                or covered == 1
                or not (len(lower) == 2 and not lower[0] and len(lower[1]) > len(own))
            ):
                return number
    return next((number for number in rows if len(filled[number]) > 1), rows[0])


def _joined(top: Record, lower: Record) -> tuple[Record, Record]:
    """The names and the question texts that two header rows give."""
    pairs = list(zip(top, lower, strict=True))
    if not any(part in _FILLERS or (part and not name) for name, part in pairs):
        return top, lower  # Qualtrics: short names above the questions
    names, question = [], ""
    for name, part in pairs:
        question = name or question
        names.append(f"{question} [{part}]".strip() if part and part not in _FILLERS else name)
    return names, [""] * len(names)


def find_header(records: list[Record], skip_rows: int | None, header_rows: int | None) -> Header:
    """The header of a table that starts with `records`. What is None is found out."""
    start = _first_row(records) if skip_rows is None else skip_rows
    rest = [number for number in range(start, len(records)) if _filled(records[number])]
    if len(rest) <= (header_rows or 0):
        raise ValueError("No rows are left under the header. Lower skip_rows= or header_rows=.")
    rows = [records[number] for number in rest]
    if header_rows is None and _is_data(rows[0], rows[1:]):
        warn_caller(
            "The first row looks like answers and is read as such. If not, give header_rows=1."
        )
        header_rows = 0
    if header_rows is None:
        header_rows = 1
        while header_rows < min(3, len(rows)) and _is_further_header(
            rows[header_rows], rows[header_rows + 2 :], rows[0]
        ):
            header_rows += 1
    width = max(map(len, rows[: max(header_rows, 1)]))
    top, lower = (
        [re.sub(r"\s+", " ", cell).strip(" \ufeff") for cell in row] + [""] * (width - len(row))
        for row in (*rows[:header_rows], [], [])[:2]
    )
    if any(cell.startswith('{"ImportId"') for cell in lower):
        lower = [""] * width
    return Header(*_joined(top, lower), rest[header_rows - 1] + 1 if header_rows else start)


def distinct_names(names: list[str]) -> list[str]:
    """A name for each column that has none, and a number for each repeat: "Q1", "Q1 (2)"."""
    taken, uses, result = set(names), Counter[str](), []
    for position, given in enumerate(names, start=1):
        name = stem = given or f"column {position}"
        uses[stem] += 1
        if uses[stem] > 1 or (not given and stem in taken):
            uses[stem] = max(uses[stem], 2)
            while (name := f"{stem} ({uses[stem]})") in taken:
                uses[stem] += 1
        taken.add(name)
        result.append(name)
    return result
