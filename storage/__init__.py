"""Reading and writing results."""

from .netcdf import read_posterior, read_projection, write_posterior, write_projection

__all__ = ["read_posterior", "read_projection", "write_posterior", "write_projection"]
