"""The tables and verdicts, as plain text."""

__all__: list[str] = []
