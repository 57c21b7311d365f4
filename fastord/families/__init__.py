"""Families of laws for one item: counts in, level probabilities out."""

__all__: list[str] = []
