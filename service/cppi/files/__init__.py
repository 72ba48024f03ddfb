"""Reading vendors' price and return files."""

from cppi.files.prices.reader import FileSeries, read_series_file
from cppi.schemas.files import FileOptions

__all__ = ["FileOptions", "FileSeries", "read_series_file"]
