"""Text answers: what they say, and in which order they stand."""

__all__: list[str] = []
