"""`fastord predict`: assign a file's rows by a saved model."""

import sys
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from fastord.base.estimator import cluster_names_of, fitted_scales
from fastord.cli import column_specs
from fastord.cli.export import write_delimited, write_table
from fastord.cli.io import check_targets, check_threads, read_sheet, with_clusters
from fastord.cli.long_option import one_row_each
from fastord.data.codes import Codes
from fastord.data.messages import warn_caller
from fastord.data.scales import Encoded, Scales
from fastord.loading import load
from fastord.reporting.text import one_line
from fastord.survey.column_reading import ColumnSpec
from fastord.survey.column_sorting import labelled_values
from fastord.survey.sheet import Sheet
from fastord.survey.tick_boxes import TICK_LEVELS, with_ticks


def _in_spelling_of(names: list[str], scales: Scales) -> Scales:
    """The scales under the file's `names` for the items, which are text with plain spaces."""
    spellings = {one_line(name): name for name in names}
    return replace(scales, names=[spellings.get(one_line(name), name) for name in scales.names])


def _with_ticks(values: pd.DataFrame, specs: dict[Hashable, ColumnSpec]) -> pd.DataFrame:
    """The table with the model's tick boxes read as they were for its fit."""
    present = {str(name): spec for name, spec in specs.items() if name in values}
    boxes = [
        n for n, s in present.items() if s.levels is not None and tuple(s.levels) == TICK_LEVELS
    ]
    others = [name for name in present if name not in boxes]
    return with_ticks(values, boxes, others, {name: present[name].missing for name in boxes})


def _encode(sheet: Sheet, scales: Scales, missing_options: list[str]) -> Codes:
    """The file's rows on a model's scales, with the further codes that --missing gives."""
    names = list(sheet.values)
    columns: list[Hashable]  # of each item; a file may have too few, which `encode` refuses
    if scales.named:
        scales = _in_spelling_of(names, scales)
        columns = scales.names
    else:
        columns = names[: len(scales.names)]

    codes_of = column_specs.missing_codes(missing_options, names)
    pairs = zip(scales.names, columns, strict=False)
    further_missing = {item: codes_of[column] for item, column in pairs if column in codes_of}
    scales = scales.kept_for(None, further_missing)
    specs = {
        column: ColumnSpec(scales.levels[item], scales.missing[item], is_item=True)
        for item, column in enumerate(columns)
    }
    return scales.encode(_with_ticks(labelled_values(sheet, specs), specs), "the model")


def run(args: Namespace) -> None:
    """Write each row of the file with its cluster."""
    check_threads(args)
    check_targets([args.output], inputs=[args.file, args.model])
    model = load(args.model).set_params(n_threads=args.threads)
    scales = fitted_scales(model)
    as_read = read_sheet(args)
    sheet, rows = one_row_each(as_read, args.long)
    codes = _encode(sheet, scales, args.missing)
    is_blank = codes.blank()
    if is_blank.any():
        warn_caller(f"{is_blank.sum():,} row(s) answer none of the items, and get no cluster.")
    responsibilities = model.predict_proba(Encoded(scales, codes))
    names = cluster_names_of(model)
    table = with_clusters(as_read, responsibilities[rows], is_blank[rows], args.output, names)
    if args.output:
        write_table(table, args.output)
    else:
        write_delimited(table, sys.stdout.buffer, ",", "utf-8")
