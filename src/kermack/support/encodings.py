"""Finding the encoding of a text file."""

from __future__ import annotations

import codecs
import re

from kermack.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes in western Europe: on Windows, as "CSV (MS-DOS)", and on an older Mac.
_WESTERN = ("cp1252", "cp850", "mac_roman")
_OTHERS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk")
_USUAL = frozenset("àâäáãåæçéèêëîïíìñôöóòõøœßùûüúÀÂÄÁÅÇÉÈÊÎÍÑÔÖÓØŒÜÚ\xa0°’‘“”«»–—…€£µ²©")
_PIECE = 1 << 20


def encoding_of(content: bytes, name: str, declared: str | None = None) -> str:
    """The codec that reads all of `content`: the declared, the marked or the most plausible."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if marked is None and head.count(0) > len(head) // 8:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if declared is not None:
        if not _reads(content, declared):
            raise InputError(f'{name}: the file cannot be read with the encoding "{declared}"')
        return declared
    if _reads(content, marked or "utf-8"):
        return marked or "utf-8"
    if marked or b"\0" in content:
        raise InputError(f"{name}: this is not a text file in a known encoding; save it as UTF-8")
    _refuse_mixture(content, name)
    return _code_page(content)


def _refuse_mixture(content: bytes, name: str) -> None:
    """Any code page would garble the accents of a file that is UTF-8 but for a few bytes."""
    accents = content.count(b"\xc3") and len(re.findall(rb"\xc3[\xa0-\xbf]", content))
    text = content.decode("utf-8", "replace") if accents else ""
    if 0 < text.count("\ufffd") <= accents:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{name}, line {line}: this line is not UTF-8, though others are; "
            "retype its accents, or save the whole file as UTF-8"
        )


def _reads(content: bytes, codec: str) -> bool:
    try:
        "".encode(codec)  # Refuses the codecs that are not for text.
        decoder = codecs.getincrementaldecoder(codec)()
        return not any(
            "\0" in decoder.decode(content[at : at + _PIECE], at + _PIECE >= len(content))
            for at in range(0, len(content), _PIECE)
        )
    except (ValueError, LookupError):
        return False


def _code_page(content: bytes) -> str:
    """A western code page if one gives usual letters, and otherwise the detector's choice."""
    words: dict[bytes, None] = {}
    for count, found in enumerate(re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,40}", content)):
        before = re.split(rb"[^A-Za-z]", content[max(found.start() - 20, 0) : found.start()])[-1]
        words[before + found[0]] = None
        if count > 5000:
            break
    sample = b" ".join(words)
    western = max((c for c in _WESTERN if _reads(content, c)), key=lambda c: _usual(sample, c))
    if _usual(sample, western) < 0.8:
        from charset_normalizer import from_bytes

        for match in from_bytes(sample, cp_isolation=list(_OTHERS)):
            if _reads(content, match.encoding):
                return match.encoding
    return western


def _usual(sample: bytes, codec: str) -> float:
    """The share of the characters beyond ASCII that a western language would have there."""
    text = sample.decode(codec, "replace")
    beyond = [letter for letter in text if not letter.isascii()]
    odd = re.findall(r"[^\x00-\x7f]{3,}|(?<=[a-z])[À-Þ]|(?<=[a-z])[‘“”…](?=[a-z])", text)
    return (sum(letter in _USUAL for letter in beyond) - len("".join(odd))) / max(len(beyond), 1)
