"""The ways of drawing from a posterior."""

__all__: list[str] = []
