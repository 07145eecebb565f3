"""Which encoding a text file is in."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from pitwatch import InputError
from pitwatch_edge._shared.text import ENCODING_SAMPLE_BYTES, unicode_encoding

_WESTERN_CODE_PAGE = "cp1252"
_OTHER_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
_CHUNK_BYTES = 1024 * 1024
_SAMPLE_BYTES = 50_000
_LONGEST_SAMPLED_LINE_BYTES = 10_000
_MOSTLY_UTF8_SHARE = 0.65
_MOST_HAN_IN_KOREAN_SHARE = 0.1
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_HIGH_BYTE_RUN = re.compile(rb"[\x80-\xff]{3,}")
_UTF8_LETTER = re.compile(rb"[\xc3-\xdf][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}")
# The first bytes are not defined in cp1252. The others are unlikely inside a word there (³ ¹ ¿ œ Ÿ), but
# are common letters in cp1250.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbf\x9c\x9f][a-z]")


class FileEncoding(NamedTuple):
    name: str
    is_guess: bool


def encoding_of(path: Path, requested: str | None) -> FileEncoding:
    """An encoding in which the whole file decodes.

    A file whose first bytes show its encoding is read in that one, whatever the user requested.
    """
    with path.open("rb") as file:
        shown = unicode_encoding(file.read(ENCODING_SAMPLE_BYTES))
    encoding = requested if requested and shown == "utf-8" else shown
    try:
        bad_line = _first_bad_line(path, encoding)
    except (LookupError, TypeError, UnicodeError):
        raise InputError(f"--encoding: no such encoding as {requested!r}. Try utf-8 or cp1252") from None
    if bad_line is None:
        return FileEncoding(encoding, is_guess=False)
    if encoding == "utf-8" and not requested:
        code_page = _guess_code_page(path)
        if code_page and _first_bad_line(path, code_page) is None:
            return FileEncoding(code_page, is_guess=True)
    raise InputError(f"{path}, line {bad_line}: not {encoding}. Save it as CSV UTF-8, or give --encoding")


def _first_bad_line(path: Path, encoding: str) -> int | None:
    """The number of the first line that does not decode, if there is one."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line_number = 1
    with path.open("rb") as file:
        try:
            while chunk := file.read(_CHUNK_BYTES):
                line_number += decoder.decode(chunk).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line_number + error.object.count(b"\n", 0, error.start)
    return None


def _guess_code_page(path: Path) -> str | None:
    """The code page that fits best. None if none fits, or if the file mixes UTF-8 with something else."""
    from charset_normalizer import from_bytes

    sample = _sample_non_ascii_lines(path)
    high_bytes = _count_bytes(_HIGH_BYTE, sample)
    if _count_bytes(_UTF8_LETTER, sample) > _MOSTLY_UTF8_SHARE * high_bytes:
        return None
    # Western text has an accent here and there. Other scripts have whole words of high bytes.
    is_scattered = _count_bytes(_HIGH_BYTE_RUN, sample) < high_bytes / 2
    if is_scattered and not _NOT_WESTERN.search(sample):
        return _WESTERN_CODE_PAGE
    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    if best and best.encoding == "cp949" and _is_chinese_read_as_korean(sample):
        return "gb18030"
    return best.encoding if best else None


def _is_chinese_read_as_korean(sample: bytes) -> bool:
    """Korean is written in Hangul. Chinese in GBK, read as Korean, comes out with many Han characters too."""
    letters = [char for char in sample.decode("cp949", "ignore") if not char.isascii()]
    han_count = sum(
        1 for char in letters if "\u4e00" <= char <= "\ufaff" and not "\uac00" <= char <= "\ud7a3"
    )
    return han_count > _MOST_HAN_IN_KOREAN_SHARE * len(letters) and "\ufffd" not in sample.decode(
        "gb18030", "replace"
    )


def _sample_non_ascii_lines(path: Path) -> bytes:
    sample = b""
    with path.open("rb") as file:
        while line := file.readline(_LONGEST_SAMPLED_LINE_BYTES):
            if not line.isascii():
                sample += line
                if len(sample) > _SAMPLE_BYTES:
                    break
    return sample


def _count_bytes(pattern: re.Pattern[bytes], sample: bytes) -> int:
    return sum(len(match) for match in pattern.findall(sample))
