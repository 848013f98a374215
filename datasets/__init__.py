"""Users' tables and public downloads, as checked and labelled data."""

from .downloads import fetch
from .observed import Catches, IndexData, SizeData, TaggingData, fishery_names
from .readers import Dimensions, LongTable, read_catches, read_index, read_sizes, read_tagging
from .stock import StockData, read_stock
from .tables import Table, read_table

__all__ = [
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
    "read_catches",
    "read_index",
    "read_sizes",
    "read_stock",
    "read_table",
    "read_tagging",
]
