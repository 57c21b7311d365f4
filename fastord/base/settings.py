"""An estimator's arguments, checked and turned into what the driver takes."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from fastord.base import arguments
from fastord.data.argument_types import Seed
from fastord.data.levels.declared import by_item, is_by_name
from fastord.data.limits import check_size
from fastord.data.merge_and_sample import count_distinct
from fastord.data.messages import Argument, InputError, warn_caller
from fastord.data.rows import AnyRows
from fastord.data.scales import Scales
from fastord.families.custom import SavedFamily, is_custom_family, name_of
from fastord.families.protocol import FamilyLike, ItemFamily
from fastord.families.registry import FAMILIES, NOMINAL, RESERVED_NAMES, ItemFamilies
from fastord.fitting.aecm import Problem, Run
from fastord.fitting.budget import suits_a_thread
from fastord.fitting.plan import Plan
from fastord.fitting.progress import Progress
from fastord.fitting.sources import make_source
from fastord.fitting.starts import STARTS
from fastord.kernels.solvers import SOLVERS

AUTO = "auto"  # in a selection, it stands for each of the ordinal families in turn


def family_entries(family: FamilyLike, names: list[Hashable]) -> list[tuple[object, str]]:
    """What `family` says for each item, and what an error calls that entry."""
    if is_by_name(family):
        entries = ["bos" if entry is None else entry for entry in by_item(family, names, "family")]
    elif isinstance(family, (list, tuple, np.ndarray, pd.Series)):
        entries = list(family)
    else:
        return [(family, "family")] * len(names)
    if len(entries) != len(names):
        raise ValueError(
            f"family lists {len(entries)} names, but the table has {len(names)} items. Give one "
            "for each item, or compare whole families with fastord.select."
        )
    pairs = zip(entries, names, strict=True)
    return [(entry, f"family for item {name!r}") for entry, name in pairs]


def _check_family(entry: object, where: str) -> ItemFamily:
    if isinstance(entry, str) and entry in FAMILIES:
        return str(entry)  # NumPy's strings too
    if isinstance(entry, str) and entry == AUTO:
        raise InputError(
            f"{where} is 'auto', which compares several fits.",
            f"Pass it to fastord.select, or choose one of {list(FAMILIES)}.",
            value=entry,
        )
    if isinstance(entry, SavedFamily):
        raise InputError(
            f"{where} is your own {entry.name!r}, whose code a model file does not hold.",
            "Set family to that object.",
            value=entry.name,
        )
    if not is_custom_family(entry):
        raise InputError(
            f"{where} must be one of {list(FAMILIES)}, not {entry!r}.",
            "For a family of your own, pass an instance with the methods fit(counts) and "
            "n_parameters(n_clusters, m).",
            value=entry,
        )
    if name_of(entry) in RESERVED_NAMES:
        raise ValueError(f"{where} is named {name_of(entry)!r}, as a built-in one is. Rename it.")
    return entry


def item_families(family: FamilyLike, names: list[Hashable]) -> list[ItemFamily]:
    """Each item's family, from one for all, one for each item, or a mapping of those not "bos"."""
    return [_check_family(entry, where) for entry, where in family_entries(family, names)]


def item_families_among(
    family: FamilyLike, names: list[Hashable], choices: Collection[str]
) -> list[str]:
    """`item_families`, where only some built-in families will do."""
    entries = family_entries(family, names)
    return [str(arguments.check_choice(entry, where, choices)) for entry, where in entries]


def nominal_items(families: Sequence[FamilyLike], names: list[Hashable]) -> list[bool]:
    """Whether each item is nominal under every one of some values of `family`."""
    nominal = np.ones(len(names), bool)
    for family in families:
        entries = family_entries(family, names)
        nominal &= [isinstance(entry, str) and entry == NOMINAL for entry, _ in entries]
    return nominal.tolist()


def _refuse_lost_order(families: list[ItemFamily], scales: Scales) -> None:
    """The levels of a nominal item are merely listed, and no other family may rank them."""
    for j in np.flatnonzero(~scales.ordered):
        if not (isinstance(families[j], str) and families[j] == NOMINAL):
            raise InputError(
                f"Item {scales.names[j]!r} was read as nominal, so its levels have no order for "
                f"the family {name_of(families[j])!r}.",
                "Keep it nominal, or set warm_start=False to start afresh.",
                item=scales.names[j],
            )


def refuse_too_many_clusters(
    n_clusters: int, rows: AnyRows, n_samples: int, name: str = "n_components"
) -> None:
    """Refuse more clusters than the limits allow, or than there are distinct rows."""
    check_size(n_clusters, rows.n_levels, name)
    if (distinct := count_distinct(rows, n_clusters)) < n_clusters:
        available = f"{distinct} distinct row(s) with answers (n_samples={n_samples})"
        raise InputError(
            (Argument(name, n_clusters), f" is more than the table's {available}."),
            "Ask for fewer clusters, or add rows.",
            value=n_clusters,
        )


class SearchArguments(Protocol):
    """The arguments of every estimator that is fitted by AECM and the search."""

    family: FamilyLike
    n_init: int | str
    n_swaps: int | str
    max_iter: int
    tol: float
    smoothing: float
    random_state: Seed
    n_threads: int | None


@dataclass(frozen=True)
class Settings:
    """All that a fit needs besides its rows and its number of clusters."""

    families: ItemFamilies
    smoothing: float
    plan: Plan
    rng: np.random.Generator
    n_threads: int | None

    @classmethod
    def of(
        cls,
        model: SearchArguments,
        scales: Scales,
        solver: str = "newton",
        init: str = "auto",
        effort: float = 1.0,
    ) -> Self:
        """The settings of an estimator, for items on these scales."""
        n_threads = arguments.check_threads(model.n_threads)
        families = item_families(model.family, scales.names)
        _refuse_lost_order(families, scales)
        arguments.check_choice(solver, "solver", SOLVERS)
        plan = Plan(
            start=STARTS[arguments.check_choice(init, "init", STARTS)],
            n_starts=arguments.check_count_or_auto(model.n_init, "n_init", 1),
            n_swaps=arguments.check_count_or_auto(model.n_swaps, "n_swaps", 0),
            max_iter=arguments.check_count(model.max_iter, "max_iter", 1),
            tol=arguments.check_amount(model.tol, "tol"),
            effort=arguments.check_effort(effort),
        )
        return cls(
            families=ItemFamilies(families, scales.n_levels, solver, parallel=n_threads != 1),
            smoothing=arguments.check_amount(model.smoothing, "smoothing"),
            plan=plan,
            rng=arguments.as_generator(model.random_state),
            n_threads=n_threads,
        )

    @property
    def parallel(self) -> bool:
        """Whether kernels may start threads."""
        return self.n_threads != 1

    def with_own_rng(self) -> Self:
        """The same with a generator of its own, seeded from this one's."""
        return replace(self, rng=np.random.default_rng(self.rng.integers(2**63)))

    def suits_threads(self, rows: AnyRows, n_clusters: int) -> bool:
        """Whether several fits like this one had best run at once, each on a thread.

        The caller's own family is never called from two threads.
        """
        return self.parallel and not self.families.has_custom and suits_a_thread(rows, n_clusters)

    def problem(self, rows: AnyRows, n_clusters: int, progress: Progress) -> Problem:
        """The mixture of `n_clusters` on `rows`, for the driver."""
        source = make_source(rows, n_clusters, self.parallel)
        return Problem(source, self.families, self.smoothing, progress)


def warn_unless_converged(run: Run, settings: Settings) -> None:
    """Warn if the winning run ended at `max_iter`."""
    if not run.converged:
        warn_caller(
            f"The best run with {len(run.weights)} cluster(s) had not converged after "
            f"max_iter={settings.plan.max_iter} passes. Raise max_iter or tol.",
            ConvergenceWarning,
        )
