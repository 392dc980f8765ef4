"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re
from functools import lru_cache

from gpujump.readers.vocabulary import role_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5", "cp1250", "cp1254")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def detect(head: bytes) -> tuple[str, bool]:
    """The encoding of a file that starts with `head`, and whether it is only a guess."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, False
    start = head[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be", False
    if head.isascii():
        return "utf-8", False
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    strays = len(re.findall("[\udc80-\udcff]", text))
    if strays <= len(re.findall("[^\0-\x7f\udc80-\udcff]", text)) / 4:
        return "utf-8", False
    cells = re.findall(rb"[^,;\t\r\n\"]+", head)
    return _code_page(
        tuple(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:200]
    ), True


@lru_cache(maxsize=64)
def _code_page(cells: tuple[bytes, ...]) -> str:
    """The code page under which most cells are column names, or else the likeliest."""
    known = {
        name: sum(_is_foreign_name(cell.decode(name, "replace")) for cell in cells)
        for name in _CODE_PAGES
    }
    if max(known.values()):
        return max(known, key=lambda name: known[name])
    text = b"\n".join(cells)
    if not re.search(rb"[\x80-\xff]{3}", text):  # accents among Latin letters
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _is_foreign_name(cell: str) -> bool:
    return "\ufffd" not in cell and role_of(cell) is not None


def mended(block: bytes) -> bytes:
    """UTF-8, in which the bytes that were not are read as Windows-1252."""
    if block.isascii():
        return block
    return block.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES).encode()
