"""The built-in rules."""

__all__: list[str] = []
