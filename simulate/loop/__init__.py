"""The closed loop: what is observed, advised and done, year after year."""

__all__: list[str] = []
