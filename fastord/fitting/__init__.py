"""The AECM driver: one run, its starts, and the search for the best run."""

__all__: list[str] = []
