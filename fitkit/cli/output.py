"""What a command hands back for printing."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Output:
    """The answer for `--json` and for people. The document's `warnings` also go to standard error."""

    document: dict[str, Any]
    text: str
    status: int = 0
    indent: int | None = 1
