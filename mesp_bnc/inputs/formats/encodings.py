"""The encoding of a text file."""

import codecs
import re
from itertools import islice
from typing import IO

from mesp_bnc.support.errors import InputError

SEARCHED = 2**26  # bytes, for letters that show a code page

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]


def unicode_encoding(file: IO[bytes]) -> str:
    head = file.read(400)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def code_page(file: IO[bytes]) -> str:
    from charset_normalizer import from_bytes

    file.seek(0)
    if b"\0" in file.read(4096):
        raise InputError("this is neither text nor a known kind of file, or it is cut short")
    file.seek(0)
    foreign = (
        word[0]
        for word in re.finditer(
            rb"(?<![^\t\r\n;,])[^\t\r\n;,\x80-\xff]*+[\x80-\xff][^\t\r\n;,]{0,999}", file.read(SEARCHED)
        )
    )
    sample = b" ".join(islice(foreign, 2000))
    # A few accents among Latin letters are too little to guess from: take the commonest code page.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError("the encoding of the text is unknown: save it as UTF-8")
    return best.encoding
