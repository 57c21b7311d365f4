"""The fast path for a text file: blocks of records, parsed by pandas.

pandas fills short rows silently, and has ways of its own with blank lines, a lone CR, a byte-order
mark and NUL. So it gets only what a scan has made a plain rectangle. A block with anything else,
and so every error, is left to the standard library's reader.
"""

import csv
import io
from copy import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fastord.kernels.threads import count_threads, map_on_threads
from fastord.survey.csv_records import RecordReader, has_stray_quote, parse_lines
from fastord.survey.csv_scan import Scan, rectangle, scan
from fastord.survey.dialect import Dialect
from fastord.survey.table_body import Body
from fastord.survey.text_columns import Cells

_MOST_SPARE_CELLS = 100  # blank ones after a row's last, to which all other rows are filled up
_MOST_THREADS = 4  # each holds a block, and the scan between the blocks has only one


def scan_ahead(reader: RecordReader, n_bytes: int, most_records: int) -> Scan | None:
    """The whole records in the next bytes, or None if a scan cannot tell them."""
    sep = reader.dialect.sep
    if not sep.isascii() or sep == "\0":
        return None
    return scan(reader.peek(n_bytes), reader.dialect, most_records)


def _has_stray_quote(found: Scan, dialect: Dialect) -> bool:
    starts = np.append(0, found.ends[:-1] + 1)
    spans = zip(starts[found.may_hide_rows], found.ends[found.may_hide_rows], strict=True)
    texts = (found.text[start:end].tobytes().decode() for start, end in spans)
    return any(has_stray_quote(record, dialect.sep) for record in parse_lines(texts, dialect))


def _is_for_pandas(found: Scan, dialect: Dialect, width: int) -> bool:
    """Whether pandas would read the records as the standard library does, which finds no fault."""
    has_nul = not found.text.all()
    may_have_huge_cell = np.diff(found.ends, prepend=-1).max() > csv.field_size_limit()
    if has_nul or may_have_huge_cell or found.widths.max() > width + _MOST_SPARE_CELLS:
        return False
    return not _has_stray_quote(found, dialect)


def _parse(text: np.ndarray, dialect: Dialect, are_coded: list[bool]) -> list[Cells]:
    """The columns of a rectangle, as categoricals where `are_coded` and else as strings."""
    # A first row of text keeps pandas from taking categories for numbers, as it does from 3.1 on.
    # Under it, a row that is blank or starts with a byte-order mark is like any other.
    first_row = dialect.sep.join(['"text"'] * len(are_coded)) + "\n"
    dtypes = ["category" if is_coded else object for is_coded in are_coded]
    table = pd.read_csv(
        io.BytesIO(b"".join([first_row.encode(), text.data])),
        sep=dialect.sep,
        skipinitialspace=dialect.skips_spaces and not dialect.is_aligned,
        dtype=dict(enumerate(dtypes)),
        header=None,
        engine="c",
        na_filter=False,
        skip_blank_lines=False,
        low_memory=False,
    )
    return [column.values[1:] for _, column in table.items()]


@dataclass
class _Block:
    """Some whole records, and their columns once they are parsed."""

    found: Scan
    is_row: np.ndarray  # for each record
    columns: list[Cells] = field(default_factory=list)


def _blocks_ahead(
    reader: RecordReader, width: int, n_bytes: int, most_records: int
) -> list[_Block]:
    """The next blocks that pandas can take, one for each thread. The reader stays where it is."""
    ahead = copy(reader)
    blocks: list[_Block] = []
    while len(blocks) < min(count_threads(), _MOST_THREADS) and not ahead.is_at_end:
        found = scan_ahead(ahead, n_bytes, most_records)
        if found is None or not _is_for_pandas(found, reader.dialect, width):
            break
        is_row = (found.widths > 0) | (width == 1)  # in a lone column, an empty line is a gap
        blocks.append(_Block(found, is_row))
        ahead.advance(found.n_bytes, found.n_lines)
    return blocks


def add_next_blocks(reader: RecordReader, body: Body, n_bytes: int, most_records: int) -> bool:
    """Add some blocks of that size to the body, or return False and leave both as they are."""

    def parse(block: _Block) -> None:
        width = max(body.width, int(block.found.widths.max()))
        are_coded = [column.is_coded for column in body.columns] + [True] * (width - body.width)
        text = rectangle(block.found, block.is_row, width, reader.dialect.sep)
        block.columns = _parse(text, reader.dialect, are_coded)

    blocks = _blocks_ahead(reader, body.width, n_bytes, most_records)
    if not blocks:
        return False
    map_on_threads(parse, blocks)  # pandas' parser lets other threads run
    start = reader.offset
    for block in blocks:
        if not body.add_block(block.columns, block.found.widths, block.is_row):
            break
        reader.advance(block.found.n_bytes, block.found.n_lines)
    return reader.offset > start
