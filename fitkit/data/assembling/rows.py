"""The former home of `Rows`."""

from fitkit.data.tables.rows import Rows

__all__ = ["Rows"]
