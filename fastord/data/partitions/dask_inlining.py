"""Moving the tasks that load a partition into the recipe that reads it.

Loading and reading are then one task, which several small partitions can share.
"""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from dask.core import reverse_dict

from fastord.data.partitions.parts import Recipe, Stored

_MOST_STEPS = 16  # more than it takes to load and convert a partition is work for the scheduler
_DATA = np.ndarray, pd.DataFrame, pd.Series


def _is_task_object(task: object) -> bool:
    """Whether it is one of Dask's `Task`, `Alias` or `DataNode`, and no tuple or future."""
    return type(task).__module__ == "dask._task_spec" and callable(task)


def _after(steps: dict[Hashable, Any], make: Callable[[Stored], object], stored: Stored) -> object:
    values = dict(stored)
    for key, task in steps.items():
        values[key] = task if isinstance(task, _DATA) else task(values)
    return make(values)


class _Graph:
    """Which tasks need which."""

    def __init__(
        self, tasks: Mapping[Hashable, Any], needs: Mapping[Hashable, list[Hashable]]
    ) -> None:
        self._tasks = tasks
        self._needs = needs
        self._users = reverse_dict(needs)

    def _is_movable(self, key: Hashable) -> bool:
        task = self._tasks.get(key)
        return _is_task_object(task) or isinstance(task, _DATA)

    def inlined(self, own_key: Hashable, recipe: Recipe) -> Recipe:
        """The recipe with the tasks that only it needs, if all that it then needs is plain data.

        What follows a shuffle stays where it is, since Dask has to place it.
        """
        own = [own_key]
        outside = dict.fromkeys(recipe.needs)
        while ready := [k for k in outside if self._is_movable(k) and self._users[k] <= set(own)]:
            for key in ready:
                own.append(key)
                del outside[key]
                outside.update(dict.fromkeys(self._needs[key]))
            if len(own) > _MOST_STEPS:
                return recipe
        if any(key not in self._tasks or self._needs[key] for key in outside):
            return recipe
        steps = {key: self._tasks[key] for key in reversed(own[1:])}
        return Recipe(partial(_after, steps, recipe.make), outside)


def inline(
    graph: Mapping[Hashable, Any], needs: Mapping[Hashable, list[Hashable]], recipes: list[Recipe]
) -> list[Recipe]:
    """The recipes, each with the tasks of `graph` that serve it alone. `needs` links the tasks."""
    keys = [object() for _ in recipes]
    all_needs = {**needs, **{key: list(r.needs) for key, r in zip(keys, recipes, strict=True)}}
    return list(map(_Graph(graph, all_needs).inlined, keys, recipes))
