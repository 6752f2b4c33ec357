"""Bytes as text."""

import codecs
import re

from hydrotune.series.reading.context import ReadingContext

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def decoded(content: bytes, reading: ReadingContext) -> str:
    is_given = reading.options.encoding is not None
    encoding = reading.options.encoding or _encoding_of(content, reading)
    try:
        text = content.decode(encoding, "strict" if is_given else "replace")
    except (LookupError, UnicodeError) as error:
        raise reading.error(f"it cannot be read as {encoding} ({error}). Check --encoding.") from error
    if is_given:
        reading.decided["encoding"] = encoding
    elif encoding != "utf-8":
        reading.remark(f"Encoding {encoding}.")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise reading.error(
            "it is not text, a workbook, NetCDF or Parquet. If it is an archive, unpack it; otherwise save it as CSV."
        )
    return text


def _encoding_of(content: bytes, reading: ReadingContext) -> str:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    head = content[:4000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    hinted = reading.hints.encoding
    if hinted and _decodes(content, hinted):
        return hinted
    # A gauge file has too few words for statistical detection, which mistakes Latin-1 and GBK for each other.
    for japanese in ("cp932", "euc_jp"):
        # One such character could be a coincidence of bytes.
        words = set(re.findall("[年月日時]|流量|水位", content[:200_000].decode(japanese, "ignore")))
        if len("".join(words)) > 1 and _decodes(content, japanese):
            return japanese
    runs = re.findall(rb"([A-Za-z]?)([\x80-\xff]+)([A-Za-z]?)", content[:200_000])
    hanzi = [run for before, run, after in runs if not (before and after) and len(run) % 2 == 0 and min(run) >= 0xA1]
    if len(hanzi) >= len(runs) / 2 and _decodes(content, "gb18030"):
        return "gb18030"
    if any(len(run) > 3 for _, run, _ in runs):
        import charset_normalizer

        if (best := charset_normalizer.from_bytes(content[:200_000]).best()) is not None:
            return best.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
