"""The syntax of the options that name columns and values, to read it and to write it."""

import difflib
import fnmatch
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias

from fastord.data.messages import InputError

_Values: TypeAlias = list[str] | list[float]
_Scale: TypeAlias = int | range | _Values

_COLUMN_NUMBERS = re.compile(r"(?P<first>\d+)(?:[-:](?P<last>\d+))?")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_RANGE = re.compile(r"(?P<low>-?\d+)(?:\.\.|-|:)(?P<high>-?\d+)")
_NAMES_SUGGESTED = 3


class _Assignment(NamedTuple):
    """The two sides of [COLUMNS=]VALUES."""

    columns: list[str] | None  # None if the values are for all
    text: str


class ScaleOptions(NamedTuple):
    """What all the uses of --levels say."""

    general: _Scale | None  # for all columns that lie on it
    named: dict[str, _Scale]


def _matching(spec: str, names: list[str]) -> list[str]:
    """The columns that one name, number, range or pattern stands for."""
    if spec in names:
        return [spec]
    if match := _COLUMN_NUMBERS.fullmatch(spec):
        first = int(match["first"])
        last = int(match["last"] or first)
        return names[first - 1 : last] if 1 <= first <= last <= len(names) else []
    start, _, stop = spec.partition(":")
    if start in names and stop in names:
        return names[names.index(start) : names.index(stop) + 1]
    pattern = spec.replace("[", "[[]").casefold()  # brackets are common in the names of a grid
    return [name for name in names if fnmatch.fnmatchcase(name.casefold(), pattern)]


def _parts(spec: str, names: list[str]) -> list[str]:
    """What stands between the commas, unless the whole is a name that has commas."""
    return [spec] if _matching(spec, names) else [part.strip() for part in spec.split(",")]


def _no_such_column(part: str, names: list[str], option: str) -> InputError:
    near = difflib.get_close_matches(part, names, _NAMES_SUGGESTED) or names[:_NAMES_SUGGESTED]
    return InputError(
        f"{option} names {part!r}, which is not among the {len(names)} columns.",
        f"Give a number, or a name such as {', '.join(map(repr, near))}.",
        value=part,
    )


def choose(specs: list[str], names: list[str], option: str) -> list[str]:
    """The columns that the uses of an option stand for, each once."""
    chosen = []
    for spec in specs:
        for part in _parts(spec, names):
            found = _matching(part, names)
            if not found:
                raise _no_such_column(part, names, option)
            chosen += found
    return list(dict.fromkeys(chosen))


def split(text: str) -> list[str]:
    """The texts between bars or, if there is none, commas."""
    return [part.strip() for part in text.split("|" if "|" in text else ",")]


def _read_values(text: str) -> _Values:
    """The values of a list. They are numbers only if all are."""
    parts = split(text)
    if not all(map(_NUMBER.fullmatch, parts)):
        return parts
    return [float(part) if "." in part else int(part) for part in parts]


def _read_scale(text: str) -> _Scale:
    """A range such as 0..10, a number of levels, or a list of them."""
    if match := _RANGE.fullmatch(text.strip()):
        return range(int(match["low"]), int(match["high"]) + 1)
    return int(text) if text.strip().isdigit() else _read_values(text)


def _read_assignment(spec: str, names: list[str], option: str) -> _Assignment:
    """Split [COLUMNS=]VALUES at the first "=" that follows columns. Either side may hold more."""
    cuts = [position for position, character in enumerate(spec) if character == "="]
    for cut in cuts:
        columns = spec[:cut]
        are_columns = all(_matching(part, names) for part in _parts(columns, names))
        # Before a lone "=" stands most likely a misspelt name, which `choose` refuses.
        if are_columns or len(cuts) == 1:
            return _Assignment(choose([columns], names, option), spec[cut + 1 :])
    return _Assignment(None, spec)


def missing_codes(specs: list[str], names: list[str]) -> dict[str, list[str | float]]:
    """Each column's codes for "no answer", from the uses of --missing."""
    codes: dict[str, list[str | float]] = {name: [] for name in names}
    for spec in specs:
        columns, text = _read_assignment(spec, names, "--missing")
        for name in names if columns is None else columns:
            codes[name] += _read_values(text)
            codes[name].append(text)  # the whole may be one label, with a comma in it
    return codes


def scales(specs: list[str], names: list[str]) -> ScaleOptions:
    """The scales from the uses of --levels."""
    general = None
    named = {}
    for spec in specs:
        columns, text = _read_assignment(spec, names, "--levels")
        if columns is not None:
            named.update(dict.fromkeys(columns, _read_scale(text)))
        elif general is None:
            general = _read_scale(text)
        else:
            fault = "--levels is given twice for all columns."
            raise InputError(fault, "Write COLUMNS=SCALE.", value=spec)
    return ScaleOptions(general, named)


def _for_all_columns(text: str) -> str:
    """The values, so that an "=" among them is not taken for the end of a column's name."""
    return f"*={text}" if "=" in text else text


def write_scale(levels: Sequence[object], column: Hashable = None) -> str | None:
    """What --levels takes for this scale, or None if a label holds the separator "|"."""
    labels = [str(level) for level in levels]
    if any("|" in label for label in labels):
        return None
    text = "|".join(labels)
    return _for_all_columns(text) if column is None else f"{column}={text}"


def write_missing(codes: Sequence[object]) -> str | None:
    """What --missing takes for these codes, or None if one holds the separator "|"."""
    texts = [str(code) for code in codes]
    if any("|" in text for text in texts):
        return None
    if not any("," in text for text in texts):
        return _for_all_columns(",".join(texts))
    if len(texts) == 1:
        texts.append("")  # without a bar, "maybe, 3" would make 3 a missing code too
    return _for_all_columns("|".join(texts))
