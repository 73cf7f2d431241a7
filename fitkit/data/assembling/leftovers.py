"""The former home of `account_for_the_rest`."""

from fitkit.data.tables import leftovers
from fitkit.data.tables.rows import Rows


def account_for_the_rest(rows: Rows, paths: object) -> None:
    """Account for the unused columns."""
    leftovers.account_for_the_rest(rows)
