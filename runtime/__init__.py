"""Where work runs: threads, forks, the cluster, checkpoints and compiled kernels."""

__all__: list[str] = []
