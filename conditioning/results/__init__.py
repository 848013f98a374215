"""From draws to an ArviZ object, with what they imply and their diagnostics."""

__all__: list[str] = []
