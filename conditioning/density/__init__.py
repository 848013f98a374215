"""The prior and the likelihood, as functions of batches of draws and as PyMC graphs."""

__all__: list[str] = []
