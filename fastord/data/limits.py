"""The largest problems that fastord takes on. Each is checked before memory is spent on it."""

import numpy as np

from fastord.data.messages import ArgumentName, InputError

MAX_ITEMS = 100_000  # a table with more columns is most likely transposed
MAX_CLUSTERS = 2_000
MAX_PROBABILITIES = 25_000_000  # clusters × items × the most levels of any item
MAX_FILE_CELLS = 500_000_000  # of a survey file, each of which takes some 30 bytes to read
MAX_MODEL_BYTES = 1 << 30  # which holds that many probabilities
MAX_NUMBERS = 250_000_000  # in one working array of floats


def check_numbers(count: float, what: str, remedy: str, most: int = MAX_NUMBERS) -> None:
    """Refuse work, described by `what`, that would hold more than `most` numbers."""
    if count > most:
        raise ValueError(f"{what} takes {count:,.0f} numbers, and the limit is {most:,}. {remedy}")


def check_items(n_items: int) -> None:
    """Refuse a table with too many columns."""
    if n_items > MAX_ITEMS:
        raise ValueError(
            f"The table has {n_items:,} columns, and the limit is {MAX_ITEMS:,}. Check that each "
            "respondent is a row, or choose fewer items."
        )


def check_cells(n_rows: int, n_columns: int) -> None:
    """Refuse a file with too many cells."""
    if n_rows * n_columns > MAX_FILE_CELLS:
        raise ValueError(
            f"The file has more than the limit of {MAX_FILE_CELLS:,} cells. Read its items into an "
            "array of bytes yourself, and pass that to OrdinalMixture."
        )


def check_clusters(n_clusters: int, name: str = "n_components") -> None:
    """Refuse too many clusters, which the argument `name` gave."""
    if n_clusters > MAX_CLUSTERS:
        fault = ArgumentName(name), f" is {n_clusters:,}."
        raise InputError(fault, f"Ask for at most {MAX_CLUSTERS:,}.", value=n_clusters)


def check_probabilities(n_clusters: int, n_items: int, most_levels: int, or_more: bool) -> None:
    """Refuse a model that is too large, if its longest scale has `most_levels`, `or_more`."""
    if n_clusters * n_items * most_levels > MAX_PROBABILITIES:
        levels = f"{most_levels} or more" if or_more else most_levels
        raise ValueError(
            f"{n_clusters:,} clusters × {n_items:,} items × {levels} levels is more than the limit "
            f"of {MAX_PROBABILITIES:,} probabilities. Use fewer of one of them."
        )


def check_size(n_clusters: int, n_levels: np.ndarray, name: str = "n_components") -> None:
    """Refuse a model with too many clusters, which the argument `name` gave, or probabilities."""
    check_clusters(n_clusters, name)
    check_probabilities(n_clusters, len(n_levels), int(n_levels.max()), or_more=False)
