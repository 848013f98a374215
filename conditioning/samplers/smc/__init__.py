"""The samplers that move a population of particles."""

__all__: list[str] = []
