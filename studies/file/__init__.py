"""The study file: its keys, and how it is read, checked and drafted."""

__all__: list[str] = []
