"""Finding the catches and the indices in a user's tables."""

__all__: list[str] = []
