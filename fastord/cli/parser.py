"""The commands and their options."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from fastord import __version__

_COLUMNS = "by name, number from 1, range (3-10 or Q1:Q8) or pattern ('Q*'), with commas between"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # so that new options break no script
        self._negative_number_matcher = re.compile(r"-\d")  # as in --missing -9,-8

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fastord: error: {message}. See {self.prog} --help.\n")


def _counts(text: str) -> list[int]:
    counts: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s*", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is not like 4, 2-6 or 2,4,8")
        counts += range(int(match[1]), int(match[2] or match[1]) + 1)
    return counts


def _add_shared(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, help="a CSV, TSV, xlsx, SPSS, Stata or Parquet file")
    many: dict[str, Any] = {"action": "append", "default": []}
    command.add_argument(
        "--missing", **many, metavar="[COLUMNS=]CODES", help="values that mean no answer: 98,99"
    )
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="write the rows with their cluster and probabilities: .csv, .tsv, .xlsx or .parquet",
    )
    command.add_argument("--threads", type=int, metavar="N", help="the most threads to use")
    command.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    reading = command.add_argument_group("reading the file", "Each is found out unless given.")
    reading.add_argument("--encoding", help="such as utf-8 or cp1252")
    reading.add_argument("--sep", help="the separator, such as ';' or tab")
    reading.add_argument("--decimal", help="the decimal mark, '.' or ','")
    reading.add_argument("--sheet", help="the name of a workbook's sheet")
    reading.add_argument("--skip-rows", type=int, metavar="N", help="rows above the header")
    reading.add_argument("--header-rows", type=int, metavar="N", help="rows of the header")


def _add_fit(command: argparse.ArgumentParser) -> None:
    many: dict[str, Any] = {"action": "append", "default": []}
    add = command.add_argument
    add("-k", "--clusters", type=_counts, metavar="K", help="such as 4 or 2-6 (default: 1-6)")
    add("--family", **many, help="bos (the default), god, adjacent or multinomial; or bos,god")
    add("--criterion", default="bic", help="bic (the default), aic, sabic, icl or cv")
    add("--seed", type=int, default=0, help="of the search (default: 0)")
    add("--columns", **many, help=f"the items, {_COLUMNS} (default: all that look ordinal)")
    add("--drop", **many, metavar="COLUMNS", help="columns to leave out")
    add("--levels", **many, metavar="[COLUMNS=]SCALE", help="5, 0..10, low,mid,high or 'a|b|c'")
    add("--weight", metavar="COLUMN", help="the column of row weights")
    add("--model", type=Path, metavar="PATH", help="save the chosen model as JSON")
    add("--plots", type=Path, metavar="FOLDER", help="draw the plots there as PNG files")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fastord", description="Find groups in ordinal data.")
    parser.add_argument("--version", action="version", version=f"fastord {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help="cluster a file's rows, and describe the clusters")
    _add_fit(fit)
    _add_shared(fit)
    predict = commands.add_parser("predict", help="assign a file's rows by a saved model")
    predict.add_argument("model", type=Path, help="a file that fit --model wrote")
    _add_shared(predict)
    commands.add_parser("demo", help="cluster a small real table, then a million simulated rows")
    return parser
