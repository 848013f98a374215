"""Arithmetic on four draws at once, for the kernels."""

__all__: list[str] = []
