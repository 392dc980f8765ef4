"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re
import unicodedata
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
# Characters that names of companies and of columns are mostly made of.
_COMMON = {
    "gb18030": "中国银行股份科技电子证券集团发展平安招商工农建设交通石油化医药生物能源新材料汽车"
    "上海深圳北京东方南华天大金山长江保险人寿实业控信息光明联万达美的格力贵州茅台五粮液宁德时代"
    "比亚迪浦兴民航空铁钢煤地产资本指数期货沪创板名称日间价收盘开高低成量额码",
    "cp949": "삼성전자현대차기아한국화학생명금융지주신우리하나은행증권건설중공업제약바이오에스케엘"
    "디플레닉카네버셀트온포코홀딩롯데두산동서진통상보험물산텔콤모비노션솔루테크일시가종목고저거래량",
}
_ENDINGS = set("\u11a8\u11ab\u11af\u11b7\u11b8\u11bc")  # k, n, l, m, p and ng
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
    if east_asian := _korean_or_chinese(text):
        return east_asian
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=list(_CODE_PAGES)).best()
    if best is None:
        return "cp1252"
    # Korean has no syllables where half of the Chinese characters are.
    has_hanja = re.search("[\u4e00-\u9fff\uf900-\ufaff]", str(best))
    return "gb18030" if best.encoding == "cp949" and has_hanja else best.encoding


def _korean_or_chinese(text: bytes) -> str | None:
    """The two share their bytes, and a few names are too short for the usual statistics."""
    shares = {}
    for name, common in _COMMON.items():
        letters = re.sub(r"[\0-\x7f]", "", text.decode(name, "replace"))
        shares[name] = sum(letter in common for letter in letters) / max(len(letters), 1)
    best = max(shares, key=lambda name: shares[name])
    if shares[best] >= 0.4:
        return best
    # Both put their usual characters here. So do Russian capitals, but with no byte below C0.
    if not re.fullmatch(rb"(?:[\0-\x7f]|[\xb0-\xd7][\xa1-\xfe])*", text):
        return None
    if not re.search(rb"[\xa1-\xa7\xa9-\xbf]", text):
        return None
    letters = re.sub(r"[\0-\x7f]", "", text.decode("cp949", "replace"))
    return "cp949" if sum(map(_is_usual_hangul, letters)) > 0.85 * len(letters) else "gb18030"


def _is_usual_hangul(letter: str) -> bool:
    """Names seldom have the doubled consonants and rare endings of half of all syllables."""
    parts = unicodedata.normalize("NFD", letter)
    is_doubled = parts[0] in "\u1101\u1104\u1108\u110d"
    return len(parts) > 1 and not is_doubled and set(parts[2:]) <= _ENDINGS


def _is_foreign_name(cell: str) -> bool:
    return "\ufffd" not in cell and role_of(cell) is not None


def mended(block: bytes) -> bytes:
    """UTF-8, in which the bytes that were not are read as Windows-1252."""
    if block.isascii():
        return block
    return block.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES).encode()
