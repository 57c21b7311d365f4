"""The Numba core: arrays in, arrays out, no validation and no randomness of its own."""

__all__: list[str] = []
