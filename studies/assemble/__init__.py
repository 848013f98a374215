"""From the keys of a study to its model, priors, evidence and procedures."""

__all__: list[str] = []
