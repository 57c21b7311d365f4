"""The call that made a fit, as code that makes it again, and the warnings that it gave.

A model's arguments do not tell that: they may have been changed since, and a model of a selection
was started from its neighbours.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fastord._version import __version__
from fastord.base.findings import FitWarning
from fastord.data.messages import Spelling, kind_of, shareable

NOT_PLAIN = "..."  # the code for an argument that cannot be written
_WITHOUT_EFFECT = ("verbose", "n_threads")  # on the result


def _literal(value: object) -> str:
    """Python code for the value. A TypeError says that it is not plain data."""
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return _literal(value.tolist())
    if isinstance(value, Mapping | pd.Series):
        pairs = (f"{_literal(key)}: {_literal(entry)}" for key, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple):
        return "(" + "".join(f"{_literal(entry)}, " for entry in value).rstrip() + ")"
    if isinstance(value, list | set | frozenset):
        return "[" + ", ".join(map(_literal, value)) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (str, bool, int, float, range):
        return repr(value)
    raise TypeError(kind_of(value))


def worded_warnings(warnings: Iterable[Warning | str], spell: Spelling = str) -> list[str]:
    """The warnings for others to read, but for the checks', which a fit keeps as its findings."""
    return [shareable(one, spell) for one in warnings if not isinstance(one, FitWarning)]


@dataclass(frozen=True)
class Recipe:
    """How a fit was made. Pickled models hold this class, so its fields keep their names."""

    version: str  # of fastord
    arguments: dict[str, str]  # as code
    has_weights: bool
    seed: int | None
    is_continued: bool  # from earlier parameters or from the rows' labels
    warnings: tuple[str, ...]
    member: str | None = None  # if `select` made it, its place there, such as "best"

    @classmethod
    def of(
        cls,
        arguments: Mapping[str, object],
        warnings: Iterable[Warning | str],
        *,
        has_weights: bool,
        is_continued: bool = False,
    ) -> Self:
        """The recipe of a call. Starting labels are left out, since they tell of single rows."""
        as_code = {}
        for name, value in arguments.items():
            if name in _WITHOUT_EFFECT:
                continue
            is_labels = name == "init" and not isinstance(value, str)
            is_continued |= is_labels
            try:
                as_code[name] = NOT_PLAIN if is_labels else _literal(value)
            except TypeError:
                as_code[name] = NOT_PLAIN
        seed = arguments.get("random_state")
        return cls(
            __version__,
            as_code,
            has_weights,
            seed=int(seed) if isinstance(seed, int | np.integer) else None,
            is_continued=is_continued,
            warnings=tuple(worded_warnings(warnings)),
        )
