"""Bayesian management strategy evaluation for fisheries.

`fishmse.studies` runs whole studies. `priors`, `conditioning`, `simulate`, `procedures`,
`performance` and `report` are the parts, for scripts. Nothing is imported here, so that the
command line starts at once.
"""

__version__ = "0.1.0"
