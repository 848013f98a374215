"""Tuning a procedure, and taking its advice from real data."""

__all__: list[str] = []
