"""One clustering from many."""

__all__: list[str] = []
