"""Reading a user's file: its path, its size limit, its encoding and its name in messages."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hpafem.base.exceptions import InputError

FilePath = str | os.PathLike[str]

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_path(path: FilePath) -> Path:
    """Refuse what is not the name of a file, such as an open one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give the name of a file, as text or a Path, not {type(path).__name__}")
    return Path(path)


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_bytes(path: FilePath, max_megabytes: int) -> bytes:
    """The content of a regular file that is neither empty nor too large."""
    try:
        file = as_path(path)
        if file.stat().st_size > max_megabytes * 10**6:
            raise InputError(f"the file is larger than the limit of {max_megabytes} MB")
        if not file.is_file():
            raise InputError("this is not a regular file")
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from error
    if not content.strip():
        raise InputError("the file is empty")
    return content


def decode(content: bytes) -> str:
    """Text with Unix line ends, from UTF-8 or from the encoding that its first bytes mark."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {encoding.upper()} text; if this is a text file, save it as UTF-8"
        ) from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
