"""Finding what stands under a table's last respondent: empty rows, notes and summary rows."""

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

import numpy as np

from fastord.data.levels.label_order import order_by_wording
from fastord.data.levels.label_text import is_non_answer, numbered
from fastord.data.messages import InputWarning, warn_caller
from fastord.survey.column_statistics import ColumnAbove
from fastord.survey.row_kinds import Record, is_code_fence
from fastord.survey.summary_rows import Place, Verdict, judge_row, label_position
from fastord.survey.text_columns import Cells, is_filled

_MOST_FOOTER_ROWS = 40  # empty ones between them included
_LEAST_COLUMNS_OVER_NOTE = 3  # in a narrower table, a row with one cell is an ordinary one
_MOST_NOTE_CELLS = 2  # as in "Exported on, 5 May"
_PROBE_CELLS = 100  # of a row
_SHOWN = 60  # characters of a row


class _Row(NamedTuple):
    """One of the last rows that is not empty."""

    position: int
    cells: Record
    is_after_blank: bool

    @property
    def text(self) -> str:
        """Its filled cells."""
        return ", ".join(filter(str.strip, self.cells))


class _Footer(NamedTuple):
    """The rows under the respondents, by kind."""

    summaries: list[_Row]
    notes: list[_Row]


def _end_of_filled(columns: list[Cells], stop: int) -> int:
    """The position after the last row before `stop` that is not empty."""
    n_searched = _MOST_FOOTER_ROWS
    while stop:
        start = max(stop - n_searched, 0)
        is_used = np.zeros(stop - start, bool)
        for cells in columns:
            is_used |= is_filled(cells[start:stop])
            if is_used[-1]:
                break
        if is_used.any():
            return start + int(np.flatnonzero(is_used)[-1]) + 1
        stop = start
        n_searched *= 8
    return 0


def _last_rows(columns: list[Cells], stop: int, after_blank_line: Collection[int]) -> list[_Row]:
    """The rows before `stop` that may be the footer."""
    start = max(stop - _MOST_FOOTER_ROWS, 0)
    records = zip(*(np.asarray(cells[start:stop]).tolist() for cells in columns), strict=True)
    rows = []
    is_after_empty = False
    for position, record in enumerate(records, start):
        is_empty = not any(map(str.strip, record))
        if not is_empty:
            rows.append(
                _Row(position, list(record), is_after_empty or position in after_blank_line)
            )
        is_after_empty = is_empty
    return rows


def _is_note(row: _Row, above: list[ColumnAbove], place: Place) -> bool:
    """Whether the row is prose that is set apart from the table, and no answer."""
    cell = row.cells[0]
    is_apart = place.is_apart or place.is_under_summary
    if not is_apart or len(above) < _LEAST_COLUMNS_OVER_NOTE or len(cell.split()) < 2:
        return False
    n_filled = sum(map(bool, map(str.strip, row.cells)))
    if n_filled > (1 if above[0].has_text else _MOST_NOTE_CELLS) or above[0].holds(cell):
        return False
    return not (numbered(cell) or is_non_answer(cell) or order_by_wording([cell]))


def _as_footer(rows: list[_Row], columns: list[Cells]) -> _Footer | None:
    """The rows by kind, if none of them is a respondent's."""
    n_above = _end_of_filled(columns, rows[0].position)
    above = [ColumnAbove(cells, n_above) for cells in columns]
    footer = _Footer([], [])
    is_apart = False
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        is_apart |= row.is_after_blank
        is_over_summary = following is not None and label_position(following.cells) is not None
        place = Place(n_above, is_apart, bool(footer.summaries), is_over_summary)
        if judge_row(row.cells, above, place) is Verdict.SUMMARY:
            footer.summaries.append(row)
        elif _is_note(row, above, place):
            footer.notes.append(row)
        else:
            return None
    return footer


def _may_start_footer(row: _Row, earlier: list[_Row]) -> bool:
    """A quick test, which spares most tables a closer look: has the row anything unusual?"""
    if row.is_after_blank or label_position(row.cells) is not None:
        return True
    filled = ((position, cell) for position, cell in enumerate(row.cells) if cell.strip())
    is_new = [
        all(cell != other.cells[position] for other in earlier)
        for position, cell in islice(filled, _PROBE_CELLS)
    ]
    return 2 * sum(is_new) >= len(is_new)


def _report(footer: _Footer) -> None:
    if footer.summaries:
        first = footer.summaries[0].text
        fault = (
            f"{len(footer.summaries)} row(s) under the table look like totals or other summaries, "
            f"and were left out, first {first[:_SHOWN]!r}."
        )
        warn_caller(InputWarning(fault, value=first, private=[first[:_SHOWN]]))
    if footer.notes:
        note = footer.notes[0].text
        fault = f"The note under the table was left out: {note[:_SHOWN]!r}."
        warn_caller(InputWarning(fault, value=note, private=[note[:_SHOWN]]))


def _report_doubt(row: _Row, columns: list[Cells]) -> None:
    """Warn if the last row that is kept may be a summary."""
    if not row.position or label_position(row.cells) is None:
        return
    above = [ColumnAbove(cells, row.position) for cells in columns]
    place = Place(row.position, is_apart=False, is_under_summary=False, is_over_summary=False)
    if judge_row(row.cells, above, place) is not Verdict.RESPONDENT:
        fault = f"The last row, {row.text[:_SHOWN]!r}, is read as a respondent's."
        remedy = "If it is a summary, delete it."
        warn_caller(InputWarning(fault, remedy, value=row.text, private=[row.text[:_SHOWN]]))


def count_respondents(columns: list[Cells], after_blank_line: Collection[int]) -> int:
    """The number of rows above the footer, which is reported.

    `after_blank_line` holds the rows above which the file has a line that is no row.
    """
    stop = _end_of_filled(columns, len(columns[0]))
    rows = _last_rows(columns, stop, after_blank_line)
    fence = next((n for n, row in enumerate(rows) if is_code_fence(row.cells)), None)
    if fence is not None and all(not any(row.cells[_MOST_NOTE_CELLS:]) for row in rows[fence:]):
        _report(_Footer([], notes=rows[fence + 1 :]))
        stop = rows[fence].position
        rows = rows[:fence]

    for first in range(1, len(rows)):
        if not _may_start_footer(rows[first], rows[:first]):
            continue
        if footer := _as_footer(rows[first:], columns):
            _report(footer)
            stop = rows[first].position
            rows = rows[:first]
            break
    if rows:
        _report_doubt(rows[-1], columns)
    return _end_of_filled(columns, stop)
