"""The scales among some items, with those taken as one that differ only a little in wording."""

from collections import defaultdict
from typing import NamedTuple

from fastord.data.scales import Scales
from fastord.reporting.text import one_line


class Wording(NamedTuple):
    """A scale, as some items word it."""

    spellings: list[list[str]]  # [level]: its distinct labels, the most usual first
    items: list[int]

    @property
    def labels(self) -> list[str]:
        """A label for each level, which gives all of its spellings."""
        return [" / ".join(of_level) for of_level in self.spellings]


def _words(label: str) -> list[str]:
    return sorted(label.casefold().replace(",", " ").split())


def _is_variant(labels: tuple[str, ...], wording: Wording) -> bool:
    """Whether most levels have the same words, and none of the others is elsewhere on the scale."""
    usual = [_words(of_level[0]) for of_level in wording.spellings]
    own = [_words(label) for label in labels]
    if len(own) != len(usual):
        return False
    different = [words for words, other in zip(own, usual, strict=True) if words != other]
    return 2 * len(different) < len(own) and not any(words in usual for words in different)


def ordinal_wordings(scales: Scales, items: list[int]) -> list[Wording]:
    """The scales of the ordinal ones among `items`, in the order in which they first occur."""
    ordered = scales.ordered
    users = defaultdict(list)
    for item in items:
        if ordered[item]:
            users[tuple(map(one_line, scales.levels[item].tolist()))].append(item)
    wordings: list[Wording] = []
    for labels in sorted(users, key=lambda labels: -len(users[labels])):
        wording = next((known for known in wordings if _is_variant(labels, known)), None)
        if wording is None:
            wording = Wording([[] for _ in labels], [])
            wordings.append(wording)
        wording.items.extend(users[labels])
        for label, known in zip(labels, wording.spellings, strict=True):
            if label.casefold() not in map(str.casefold, known):
                known.append(label)
    place_of = {item: place for place, item in enumerate(items)}
    for wording in wordings:
        wording.items.sort(key=place_of.__getitem__)
    return sorted(wordings, key=lambda wording: place_of[wording.items[0]])
