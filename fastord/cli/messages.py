"""The library's messages as the command line shows them, with options in place of arguments."""

import re
import shlex
from collections.abc import Mapping

from fastord.cli.column_specs import write_missing, write_scale
from fastord.data.messages import Argument, Complaint, ForEach
from fastord.reporting.text import one_line

_OPTIONS = {
    "criterion": "--criterion",
    "decimal": "--decimal",
    "effort": "--effort",
    "encoding": "--encoding",
    "family": "--family",
    "header_rows": "--header-rows",
    "items": "--items",
    "levels": "--levels",
    "loadings": "--loadings",
    "long": "--long",
    "missing_values": "--missing",
    "n_components": "-k",
    "n_threads": "--threads",
    "n_traits": "--traits",
    "random_state": "--seed",
    "sample_weight": "--weight",
    "sep": "--sep",
    "sheet": "--sheet",
    "skip_rows": "--skip-rows",
    "tick_boxes": "--tick-boxes",
    "weight_type": "--weight-type",
}
_LIKE_AN_OPTION = re.compile(r"-\D")  # the parser takes -9 for a value, but not -x


def _missing_by_column(codes: ForEach) -> list[str | None]:
    names = [str(name) for name in codes]
    lists = names if any("," in name for name in names) else [",".join(names)]
    return [f"{columns}={write_missing(codes.value)}" for columns in lists]


def _option_values(argument: Argument) -> list[str | None]:
    """The text for each use of the option, or None where it has none or cannot write it."""
    value = argument.value
    if argument.name == "levels" and isinstance(value, ForEach):
        return [write_scale(value.value)]  # which goes for every column that lies on it
    if argument.name == "missing_values" and isinstance(value, ForEach):
        return _missing_by_column(value)
    if argument.name == "levels" and isinstance(value, Mapping):
        return [write_scale(levels, column) for column, levels in value.items()]
    if argument.name == "levels" and isinstance(value, list):
        return [write_scale(value)]
    if argument.name == "family" and isinstance(value, Mapping):
        return [f"{column}={family}" for column, family in value.items()]
    if argument.name == "missing_values" and isinstance(value, list):
        return [write_missing(value)]
    if argument.name == "long" and isinstance(value, tuple):
        return [",".join(value)]
    return [None if value is None or value is True else str(value)]


def with_value(option: str, text: str | None) -> str:
    """The option and its value, as one would type them in a shell."""
    if text is None:
        return option
    joint = "=" if _LIKE_AN_OPTION.match(text) else " "
    return option + joint + shlex.quote(text)


def as_option(argument: Argument) -> str:
    """The argument as one would type it in a shell. One that has no option stays as it is."""
    if argument.name not in _OPTIONS:
        return str(argument)
    option = _OPTIONS[argument.name]
    return " ".join(with_value(option, text) for text in _option_values(argument))


def message_line(message: BaseException | str) -> str:
    """An error or a warning on one line, with the arguments that it marks as options."""
    return one_line(message.worded(as_option) if isinstance(message, Complaint) else message)
