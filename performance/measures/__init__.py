"""Indicators, their Monte Carlo errors, objectives and comparisons."""

__all__: list[str] = []
