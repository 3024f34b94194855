"""From the bytes of a text file to UTF-8 with LF line ends."""

import codecs
import re

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted, notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
# The accented letters of languages that each Latin code page serves.
_ALPHABETS = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøœùúûüÿß’‘“”–—…€£°µ²·«»\xa0",
    "cp1250": "áäąćčďéěęíĺľłńňóôöőŕřśšťúůüűýźżžăâîşţđ’„“”–—…€°\xa0",
    "cp1254": "çğıİöşüâîû’“”–—…€°\xa0",
    "cp1257": "āąčēęėģīįķļņšūųžõäöü„“”–—…€°\xa0",
}


#: Stands for UTF-8 with a few bytes of Windows text pasted in.
MENDED = "utf-8 with strays"


def guess_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or the bytes themselves show; None for UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    return marked or (MENDED if _has_strays(data) else _unmarked(data))


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    encoding = encoding or guess_encoding(data)
    if encoding == MENDED:
        text = data.decode(errors="surrogateescape")
        data = _STRAY.sub(
            lambda s: bytes([ord(s[0]) % 256]).decode("cp1252", "replace"), text
        ).encode()
    elif encoding:
        try:
            data = data.decode(encoding).removeprefix("\ufeff").encode()
        except LookupError:
            raise InputError(f"{encoding!r} is not an encoding. Try --encoding cp1252.") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not valid {encoding}. Use --encoding.") from None
    if b"\0" in data:
        raise InputError("is not text, nor a binary format that grafkit knows.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _has_strays(data: bytes) -> bool:
    text = "" if data.isascii() else data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text)) if len(text) < len(data) else 0
    if not strays or len(re.findall("[\x80-\ud7ff]", text)) < 3 * strays:
        return False
    notice(f"The text is UTF-8 but for {counted(strays, 'byte')}, read as cp1252.")
    return True


def _unmarked(data: bytes) -> str | None:
    """The encoding of text with no byte-order mark; None for UTF-8."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) / 16, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii() or b"\0" in data:
        return None
    try:
        data.decode()
    except UnicodeDecodeError as error:
        sample = data[max(error.start - 200, 0) : error.start + 100_000]
    else:
        return None
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    if declared:
        return declared[1].decode()
    guess = _code_page(sample)
    word = re.search(rb"[A-Za-z]{0,12}[\x80-\xff][A-Za-z\x80-\xff]{0,19}", sample)
    example = word[0].decode(guess, "ignore") if word else ""
    notice(f"The text is not UTF-8. Read as {guess}, as in {example!r}; if wrong, use --encoding.")
    return guess


def _code_page(sample: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", sample)
    accented = b"".join(runs)
    # Latin scripts have single accented letters among plain ones; other scripts have long runs.
    if sum(len(run) for run in runs if len(run) > 2) > len(accented) / 3:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]+", sample))
        best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        if best and best.encoding not in ("cp949", "gbk") and best.coherence > 0.3:
            return best.encoding
        if guess := _korean_or_chinese(words) or (best and best.encoding):
            return guess

    def strange_letters(page: str) -> int:
        alphabet, letters = _ALPHABETS[page], accented.decode(page, "replace")
        misplaced = re.findall(r"[£µ²°«»][^\W\d]{2}|[a-z][ŸŒ]", sample.decode(page, "replace"))
        foreign = [c for c in letters if c not in alphabet and c.lower() not in alphabet]
        return len(misplaced) + len(foreign)

    return min(_ALPHABETS, key=strange_letters)


def _korean_or_chinese(words: bytes) -> str | None:
    """Their everyday characters have the same bytes, but few Chinese ones are likely syllables."""
    pairs = re.findall(rb"[\xa1-\xd7][\xa1-\xfe]", words)
    if 2 * len(pairs) < 0.95 * len(re.findall(rb"[\x80-\xff]", words)):
        return None
    syllables = [ord(pair.decode("cp949", "replace")[0]) - 0xAC00 for pair in pairs]
    usual = [0 <= it < 11172 and it % 28 in (0, 1, 4, 8, 16, 17, 19, 21) for it in syllables]
    return "cp949" if sum(usual) > 0.85 * len(pairs) else "gbk"
