"""From a file to its bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

from fitkit.data.cells.raw_table import MAX_BYTES
from fitkit.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Read a file that is within the size limit."""
    try:
        with path.open("rb") as stream:
            # A pipe has no size, so the read is bounded too.
            too_large = path.stat().st_size > limit
            data = b"" if too_large else stream.read(path.stat().st_size or limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than {limit / 1e6:.0f} MB, the limit: bin the data")
    return data


def decode(data: bytes, source: str) -> tuple[str, str]:
    """Return text whose lines end in a line feed, and the name of its code page if that was guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    guessed = encoding.startswith("cp")
    try:
        text = data.decode(encoding, "replace" if guessed else "strict")
    except UnicodeError:
        raise InputError(f"{source} is cut short or is not {encoding} text: save it again as UTF-8") from None
    text = re.sub(r"\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.replace("\ufeff", "").rstrip("\x1a\x00"))
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = 1 + text.count("\n", 0, control.start())
        raise InputError(
            f"{source} is binary, or has a control character on line {line}: give a text table, .xlsx, "
            "HEPData YAML or FILE.root:NAME"
        )
    return text, encoding if guessed else ""


def _unmarked(data: bytes) -> str:
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    try:
        data.decode()
    except UnicodeError:
        # Digits are the same in every code page, so a wrong guess can only leave a title unknown.
        return "cp1251" if re.search(rb"[\xc0-\xff]{3}", data) else "cp1252"
    return "utf-8"
