"""A fitted mixture in tables, as text and as HTML."""

__all__: list[str] = []
