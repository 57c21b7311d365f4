"""From the caller's table to codes, and from codes to expected counts."""

__all__: list[str] = []
