"""The mixture of item response models: its sampler, and what is made of the draws."""

__all__: list[str] = []
