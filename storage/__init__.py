"""Reading and writing results."""

from .inference import assessment_tables, posterior_draws
from .netcdf import read_posterior, read_projection, write_posterior, write_projection

__all__ = [
    "assessment_tables",
    "posterior_draws",
    "read_posterior",
    "read_projection",
    "write_posterior",
    "write_projection",
]
