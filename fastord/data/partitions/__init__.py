"""Tables that are never in memory at once: a memory-mapped file in blocks, or a Dask collection."""

__all__: list[str] = []
