"""The ensemble Hamiltonian sampler."""

__all__: list[str] = []
