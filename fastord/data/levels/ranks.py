"""Finding the level of each of an item's values."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from fastord.data.levels.matching import is_missing, may_be_missing, same_answer
from fastord.data.levels.same_level import same_level
from fastord.data.messages import LEVELS, MISSING_VALUES, InputError, InputWarning, warn_caller
from fastord.data.table import Column

_MOST_LEVELS_SHOWN = 12  # a longer scale is shown by its ends
_MOST_LABELS_SHOWN = 10


class Ranked(NamedTuple):
    """Where a column's distinct values stand on a scale."""

    ranks: list[int]  # of each value, from 0; the number of levels stands for no answer
    non_answers: dict[str, int]  # the tally of each label, such as "N/A", taken for no answer
    respelled: dict[str, str]  # the level of each label that is worded a little differently


def rank_of(value: object, levels: list[Hashable]) -> int | None:
    """The one level that `value` is another way to write, if there is one."""
    alike = [rank for rank, level in enumerate(levels) if same_answer(value, level)]
    return alike[0] if len(alike) == 1 else None


def _off_scale(name: Hashable, value: object, levels: list[Hashable]) -> InputError:
    shown = levels if len(levels) <= _MOST_LEVELS_SHOWN else f"{levels[0]!r} to {levels[-1]!r}"
    return InputError(
        f"Item {name!r} holds {value!r}, which is not one of its levels, {shown}.",
        (
            "Fit with the whole scale in ",
            LEVELS,
            ", or, if it means 'no answer', replace it by NaN or name it in ",
            MISSING_VALUES,
            ".",
        ),
        item=name,
        value=value,
    )


def _rank_of_respelling(value: object, levels: list[Hashable]) -> int | None:
    """The one level that the label is, but for a slip or the order of its words."""
    alike = [
        rank
        for rank, level in enumerate(levels)
        if isinstance(value, str) and isinstance(level, str) and same_level(value, level)
    ]
    return alike[0] if len(alike) == 1 else None


def ranks_of(
    column: Column, levels: list[Hashable], missing: tuple[Hashable, ...], may_respell: bool
) -> Ranked:
    """The level of each of the column's values. One that is no level and no gap is refused."""
    no_answer = len(levels)
    exact = {level: rank for rank, level in enumerate(levels)}
    ranks = []
    non_answers = {}
    respelled = {}
    for value, tally in zip(column.values, column.tallies.tolist(), strict=True):
        rank = exact.get(value)
        if rank is None:
            rank = no_answer if is_missing(value, missing) else rank_of(value, levels)
        if rank is None and may_be_missing(value):
            rank = no_answer
            non_answers[value] = tally
        if rank is None:
            rank = _rank_of_respelling(value, levels) if may_respell else None
            if rank is None:
                raise _off_scale(column.name, value, levels)
            respelled[value] = str(levels[rank])
        ranks.append(rank)
    return Ranked(ranks, non_answers, respelled)


def report_non_answers(tallies: Counter[str]) -> None:
    """Warn of the labels that were taken for no answer, if there are any."""
    if not tallies:
        return
    commonest = tallies.most_common(_MOST_LABELS_SHOWN)
    listed = ", ".join(f"{label!r} ({tally:,} cells)" for label, tally in commonest)
    remedy = (
        "Confirm that with ",
        MISSING_VALUES,
        ", or, if one is an answer, give it its place in ",
        LEVELS,
        ".",
    )
    free_texts = [label for label in tallies if not may_be_missing(label)]
    fault = f"Taken as missing answers: {listed}."
    warn_caller(InputWarning(fault, remedy, value=list(tallies), private=free_texts))


def report_respellings(levels: dict[str, str]) -> None:
    """Warn of the labels that were taken for a level with other words, if there are any."""
    if not levels:
        return
    pairs = list(levels.items())[:_MOST_LABELS_SHOWN]
    listed = ", ".join(f"{label!r} for {level!r}" for label, level in pairs)
    remedy = "If one is a level of its own, give it its place in ", LEVELS, "."
    warn_caller(InputWarning(f"Taken as other spellings: {listed}.", remedy, value=list(levels)))
