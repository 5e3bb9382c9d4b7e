"""Finding a text file's encoding."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple, TextIO

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.months import month_named
from precip_tune.data.tables.table import NoTableError
from precip_tune.data.vocabulary import mentions_rain, role, words

_BLOCK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EAST_ASIAN = ("gb18030", "cp950", "cp932", "cp949", "euc_jp")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", *_EAST_ASIAN)


class TextFile(NamedTuple):
    path: Path
    encoding: str
    line_count: int
    notes: list[str]

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors="replace", newline="")


def inspect_text(path: Path, encoding: str | None) -> TextFile:
    """Find the encoding and check the limits, in one pass that holds no more than a block."""
    with path.open("rb") as stream:
        start = block = stream.read(_BLOCK)
        utf8 = codecs.getincrementaldecoder("utf-8")(errors="replace")
        feeds = returns = unbroken = broken = accented = 0
        while block:
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            limits.ROWS.check(max(feeds, returns))
            ends = [at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0]
            limits.LINE_BYTES.check(unbroken := unbroken + min(ends, default=len(block)))
            if ends:
                unbroken = len(block) - 1 - max(block.rfind(b"\n"), block.rfind(b"\r"))
            if not (text := utf8.decode(block)).isascii():
                broken += text.count("\ufffd")
                accented += len(text) - len(text.encode("ascii", "ignore"))
            block = stream.read(_BLOCK)
    line_count = max(feeds, returns)
    if known := _checked(encoding) if encoding else _marked(start):
        return TextFile(path, known, line_count, [])
    if start.count(0) > len(start) / 10:
        raise NoTableError("it is not text, a workbook, Parquet or NetCDF; save it as one of these")
    if broken * 10 <= accented:  # UTF-8, but for a stray byte
        return TextFile(path, "utf-8", line_count, [])
    page = _code_page(start)
    return TextFile(path, page, line_count, [f"not UTF-8, so {page} assumed (--encoding)"])


def _checked(encoding: str) -> str:
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown --encoding {encoding!r}; use a name such as cp1252") from None
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2], start[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _code_page(start: bytes) -> str:
    """Choose the code page that gives headings that we know; failing that, likely letters."""
    lines = start.splitlines()[:-1] or [start]
    sample = b"\n".join(dict.fromkeys(line for line in lines if not line.isascii()))[:20_000]
    sample = sample.rpartition(b"\n")[0] if len(sample) == 20_000 and b"\n" in sample else sample
    scores = {page: _known_words(sample, page) for page in _CODE_PAGES if _fits(sample, page)}
    best = [page for page, score in scores.items() if score == max(scores.values())]
    # Two bytes a letter leave few such bytes alone, where accents stand among plain letters.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{2,}", sample)))
    is_dense = in_runs > 0.6 * len(re.findall(rb"[\x80-\xff]", sample))
    if len(best) > 1 and is_dense and set(best).intersection(_EAST_ASIAN):
        from charset_normalizer import from_bytes

        names = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)))
        if match := from_bytes(names, cp_isolation=best).best():
            return match.encoding
    return best[0]


def _fits(sample: bytes, code_page: str) -> bool:
    return code_page not in _EAST_ASIAN or sample.decode(code_page, "replace").count("\ufffd") < 2


def _known_words(start: bytes, code_page: str) -> int:
    found = set(words(start.decode(code_page, "replace")))
    return sum(
        bool(role(word) or month_named(word) or mentions_rain(word))
        for word in found
        if len(word) > 2 or not word.isascii()
    )
