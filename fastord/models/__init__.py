"""The estimators: parameters in, attributes out."""

__all__: list[str] = []
