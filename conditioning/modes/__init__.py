"""Posterior modes and their Laplace approximations, for many data sets at once."""

__all__: list[str] = []
