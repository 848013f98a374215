"""The ensemble Hamiltonian sampler."""
