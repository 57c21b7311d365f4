"""Moving the tasks that load a partition into the recipe that reads it.

Loading and reading are then one task, which several small partitions can share.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from dask.core import get_dependencies, reverse_dict
from dask.task_spec import GraphNode

from fastord.data.partitions.parts import Recipe, Stored

_MOST_STEPS = 16  # more than it takes to load and convert a partition is work for the scheduler
_DATA = np.ndarray, pd.DataFrame, pd.Series


def needs_of(
    graph: Mapping[Hashable, Any], keys: Iterable[Hashable]
) -> dict[Hashable, set[Hashable]]:
    """What these keys need, and what those need in turn.

    Unlike Dask's `cull`, it allows for keys that `graph` lacks, as an optimised one does futures.
    """
    needs: dict[Hashable, set[Hashable]] = {}
    waiting = list(keys)
    while waiting:
        key = waiting.pop()
        if key in needs:
            continue
        task: Any = graph.get(key)
        is_object = isinstance(task, GraphNode)
        needs[key] = set(task.dependencies if is_object else get_dependencies(graph, task=task))
        needs[key].discard(key)  # a future stands for itself
        waiting += needs[key]
    return needs


def _after(steps: dict[Hashable, Any], make: Callable[[Stored], object], stored: Stored) -> object:
    values = dict(stored)
    for key, task in steps.items():
        values[key] = task if isinstance(task, _DATA) else task(values)
    return make(values)


class _Graph:
    """Which tasks need which."""

    def __init__(
        self, tasks: Mapping[Hashable, Any], needs: Mapping[Hashable, set[Hashable]]
    ) -> None:
        self._tasks = tasks
        self._needs = needs
        self._users = reverse_dict(needs)

    def _is_movable(self, key: Hashable) -> bool:
        """Whether it is data or a task that runs on its own, as tuples and futures do not."""
        task: Any = self._tasks.get(key)
        return isinstance(task, _DATA) or (
            isinstance(task, GraphNode) and key not in task.dependencies
        )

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
        if any(self._needs[key] for key in outside):
            return recipe
        steps = {key: self._tasks[key] for key in reversed(own[1:])}
        return Recipe(partial(_after, steps, recipe.make), outside)


def inline(graph: Mapping[Hashable, Any], recipes: list[Recipe]) -> list[Recipe]:
    """The recipes, each with the tasks of `graph` that serve it alone."""
    own: dict[Hashable, set[Hashable]] = {object(): set(recipe.needs) for recipe in recipes}
    needs = needs_of(graph, set[Hashable]().union(*own.values()))
    return list(map(_Graph(graph, needs | own).inlined, own, recipes))
