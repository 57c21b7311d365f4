"""A file's columns as plain numbers, for a model that takes no ordinal answers."""

import math

import numpy as np
import pandas as pd

from fastord.cli import column_specs
from fastord.cli.cell_types import is_blank
from fastord.data.levels.matching import is_missing, is_number, may_be_missing
from fastord.data.messages import InputError
from fastord.reporting.text import one_line
from fastord.survey.sheet import Sheet


def _find_columns(present: list[str], wanted: list[str] | int) -> list[str]:
    """The file's names for a model's features, of which it knows the names or only the number."""
    if isinstance(wanted, int):
        if len(present) != wanted:
            fault = f"The file has {len(present):,} columns, and the model {wanted:,} unnamed ones."
            raise InputError(fault, "Give only those, in the fitted order.")
        return present
    spellings = {one_line(name): name for name in present}
    if absent := [name for name in wanted if one_line(name) not in spellings]:
        fault = f"The file lacks the fitted column(s) {absent[:10]}; it has {present[:10]}."
        raise InputError(fault, "Rename them.", item=absent[0])
    return [name if name in present else spellings[one_line(name)] for name in wanted]


def _as_number(cell: object, column: str, missing: list[str | float]) -> float:
    if is_blank(cell) or may_be_missing(cell) or is_missing(cell, missing):
        return math.nan
    if not (is_number(cell) and math.isfinite(cell)):
        fault = f"Column {column!r} holds {cell!r}, but the model takes only finite numbers."
        remedy = "Correct it, or pass it to --missing if it means no answer."
        raise InputError(fault, remedy, item=column, value=cell)
    return float(cell)


def read_numbers(sheet: Sheet, wanted: list[str] | int, missing_options: list[str]) -> np.ndarray:
    """The array [row, feature] of the `wanted` columns, with NaN for a missing value."""
    present = list(sheet.values)
    missing = column_specs.missing_codes(missing_options, present)
    columns = []
    for name in _find_columns(present, wanted):
        codes, distinct = pd.factorize(sheet.values[name], use_na_sentinel=False)
        numbers = [_as_number(cell, name, missing[name]) for cell in distinct.tolist()]
        columns.append(np.array(numbers)[codes])
    return np.column_stack(columns)
