"""A fitted mixture as one HTML file, to send to a colleague."""

__all__: list[str] = []
