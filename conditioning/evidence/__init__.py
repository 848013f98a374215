"""What is known about a stock: likelihoods, constraints and summaries."""

__all__: list[str] = []
