"""`fishmse advise`: the next advice from real data, and the record of it."""

__all__: list[str] = []
