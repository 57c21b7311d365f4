"""Survey files: reading them as they are exported, and writing results beside their rows."""

__all__: list[str] = []
