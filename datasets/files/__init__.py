"""From the bytes of a file, however it was saved, to a table of cells."""

__all__: list[str] = []
