"""`fishmse assess`: production models fitted to a user's tables."""

__all__: list[str] = []
