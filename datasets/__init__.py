"""Users' tables and public downloads, as checked and labelled data."""

from .downloads import fetch
from .files.parsing import read_table
from .files.tables import Table
from .observed import AgeAtLengthData, Catches, IndexData, SizeData, TaggingData, fishery_names
from .readers import (
    Dimensions,
    LongTable,
    read_ages,
    read_ages_at_length,
    read_catches,
    read_index,
    read_sizes,
    read_tagging,
)
from .series.stock import StockData, read_stock
from .ss3 import read_ss3

__all__ = [
    "AgeAtLengthData",
    "Catches",
    "Dimensions",
    "IndexData",
    "LongTable",
    "SizeData",
    "StockData",
    "Table",
    "TaggingData",
    "fetch",
    "fishery_names",
    "read_ages",
    "read_ages_at_length",
    "read_catches",
    "read_index",
    "read_sizes",
    "read_ss3",
    "read_stock",
    "read_table",
    "read_tagging",
]
