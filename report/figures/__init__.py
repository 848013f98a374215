"""The figures, each a function of saved results."""

__all__: list[str] = []
