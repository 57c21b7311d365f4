"""The stem that the questions of a grid share, which a figure shows only once."""

import itertools
import re
from collections.abc import Iterable
from string import ascii_uppercase
from typing import NamedTuple

from fastord.reporting.text import one_line

# Survey platforms write "stem [item]", "stem - item" or "stem: item".
_BRACKETED = re.compile(r"(.+?) ?\[(.+)\]")
_SEPARATOR = re.compile(r" [-–—] |(?<=[:?…]) |(?<=\.\.\.) |(?<=[：？])")
_WORD_END = re.compile(r"[ _]|(?<=[\u2e80-\u9fff，])")

# In bytes of UTF-8, by which a Chinese character counts for about the letters that it stands for.
_SHORT_NAME = 30  # such names are shown as they are
_LEAST_MARKED_STEM = 12
_LEAST_UNMARKED_STEM = 28  # a shorter start, such as "How often do you", is often shared by chance
_LONG_NAME = 120  # a lone question of this length would lose its end, which is what names it


class Group(NamedTuple):
    """Neighbouring items, and their names without the stem, which is empty if they have none."""

    stem: str
    endings: list[str]


def _length(text: str) -> int:
    return len(text.encode())


def _common_start(texts: list[str]) -> str:
    first = min(texts)
    differing = (
        place
        for place, pair in enumerate(zip(first, max(texts), strict=False))
        if pair[0] != pair[1]
    )
    return first[: next(differing, len(first))]


def _bracketed(names: list[str]) -> Group | None:
    matches = [match for name in names if (match := _BRACKETED.fullmatch(name))]
    if len(matches) < len(names) or len({match[1] for match in matches}) > 1:
        return None
    return Group(matches[0][1], [match[2] for match in matches])


def _cut_at_last(boundary: re.Pattern[str], names: list[str]) -> Group | None:
    """The names parted at the last boundary that they share, and that leaves each an ending."""
    shared = _common_start([name[:-1] for name in names])
    cuts = list(boundary.finditer(shared))
    if not cuts:
        return None
    return Group(shared[: cuts[-1].start()], [name[cuts[-1].end() :].strip() for name in names])


def _marked_stem(names: list[str]) -> Group | None:
    """The names as one group, if punctuation ends a stem that all of them have."""
    group = _bracketed(names) or _cut_at_last(_SEPARATOR, names)
    return group if group and _length(group.stem) >= _LEAST_MARKED_STEM else None


def _unmarked_stem(names: list[str]) -> Group | None:
    """The names as one group, if they start with many of the same words."""
    group = _cut_at_last(_WORD_END, names)
    if group is None or _length(group.stem) < _LEAST_UNMARKED_STEM:
        return None
    return Group(f"{group.stem} …", [f"… {ending}" for ending in group.endings])


def _first_group(names: list[str]) -> Group:
    """The longest run at the start of `names` that has a stem, or else the first name alone."""
    for find_stem in _marked_stem, _unmarked_stem:
        run = None
        for count in range(2, len(names) + 1):
            longer = find_stem(names[:count])
            # Two grids may start alike, but the stem that they share is much the shorter.
            if longer is None or (run and count > 3 and 2 * len(longer.stem) < len(run.stem)):
                break
            run = longer
        if run and max(map(_length, names[: len(run.endings)])) > _SHORT_NAME:
            return run
    lone = _marked_stem(names[:1]) if _length(names[0]) > _LONG_NAME else None
    return lone or Group("", names[:1])


def group_by_stem(values: Iterable[object]) -> list[Group]:
    """The names in their order, in runs that share a stem and runs that have none."""
    names = [one_line(value) for value in values]
    if all(_length(name) <= _SHORT_NAME for name in names):
        return [Group("", names)]
    groups: list[Group] = []
    while names:
        group = _first_group(names)
        names = names[len(group.endings) :]
        if groups and groups[-1].stem == group.stem:
            groups[-1].endings.extend(group.endings)
        else:
            groups.append(group)
    return groups


class Keyed(NamedTuple):
    """Names without their stems, for a figure that has no place for headings."""

    names: list[str]
    notes: list[str]  # [name]: the sentence that gives its stem, or nothing

    @classmethod
    def of(cls, values: Iterable[object]) -> "Keyed":
        """Unless all have the same stem, a letter before a name says which is its own."""
        groups = group_by_stem(values)
        stems = dict.fromkeys(group.stem for group in groups if group.stem)
        repeated = (letter * n for n in itertools.count(1) for letter in ascii_uppercase)
        letters = dict(zip(stems, repeated, strict=False))
        keyed = cls([], [])
        for stem, endings in groups:
            key = f"({letters[stem]}) " if stem and len(groups) > 1 else ""
            keyed.names.extend(key + ending for ending in endings)
            keyed.notes.extend([f"{key}“{stem}”" if stem else ""] * len(endings))
        return keyed

    def of_items(self, items: Iterable[int]) -> "Keyed":
        """Those at some positions."""
        chosen = list(items)
        return Keyed([self.names[item] for item in chosen], [self.notes[item] for item in chosen])
