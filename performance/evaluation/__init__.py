"""Running procedures on all the simulations, and keeping what is needed of them."""

__all__: list[str] = []
