"""The largest input that the readers take."""

from fitkit.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_000_000
MAX_NUMERIC_ROWS = 10_000_000  # of an area, a map or simulated events that hold plain numbers only
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000
MAX_HEAD_LINES = 1_000
MAX_YAML_NESTING = 30
MAX_YAML_ALIASED_VALUES = 1_000_000


def check_shape(source: str, rows: int, columns: int = 1) -> None:
    """Refuse a table that is too long or too wide."""
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows, the limit: bin the data")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source} has more than {MAX_COLUMNS:,} columns, the limit: put each point in a row")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source} has more than {MAX_CELLS:,} cells, the limit: remove unused columns")
