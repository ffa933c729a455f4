"""Read a text file as people save it: in any usual encoding, with any line ends."""

import codecs
import re
from pathlib import Path

MAX_FILE_BYTES = 5_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}"  # a word in another alphabet
    rb"|\xc3[\xa0-\xbf]"  # damaged UTF-8
    rb"|(?<![A-Za-z])[\xeb\xec\xf1](?![A-Za-z])"  # a lone lambda, mu or rho in Windows-1253
    rb"|[A-Za-z][\xa3\xa5\xb3\xb9\xbf][a-z]|\xa3[a-z]{2}"  # a Polish letter in Windows-1250
)


def encoding_of(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 where the bytes say so, and otherwise Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:200].count(0) > len(data[:200]) / 8:
        return "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Such a file is better refused, as bad UTF-8, than garbled.
        return "utf-8" if _NOT_WESTERN.search(data) else "cp1252"
    return "utf-8"


def read_bytes(path: Path, error: type[ValueError]) -> bytes:
    try:
        if path.is_dir():
            raise error(f"{path} is a folder, and a file is needed.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as problem:
        raise error(f"{path} cannot be opened: {problem.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise error(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return data


def read_text(path: Path, error: type[ValueError]) -> str:
    """The file's text, with plain line ends."""
    data = read_bytes(path, error)
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        raise error(f"{path} is not a text file that we can read. Save it as UTF-8.") from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
