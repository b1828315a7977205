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
# TOML's four kinds of string, a comment, or a space that is not ASCII.
_TOML_PARTS = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?"
    r"|(?P<comment>#[^\n]*)|(?P<space>[^\S\x00-\x7f]|\u200b)",
    re.DOTALL,
)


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
    return _require_decoded(_decode_leniently(content))


def decode_toml(content: bytes) -> str:
    """As `decode`, with plain spaces outside strings, and comments that may be in any code page."""

    def plain(part: re.Match[str]) -> str:
        return "#" if part["comment"] else " " if part["space"] else part[0]

    return _require_decoded(_TOML_PARTS.sub(plain, _decode_leniently(content)))


def _decode_leniently(content: bytes) -> str:
    """A byte that is not UTF-8 becomes a lone surrogate."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise _not_text(content.count(b"\n", 0, error.start) + 1, encoding) from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _require_decoded(text: str) -> str:
    if byte := re.search(r"[\udc80-\udcff]", text):
        raise _not_text(text.count("\n", 0, byte.start()) + 1, "utf-8")
    return text


def _not_text(line: int, encoding: str) -> InputError:
    return InputError(
        f"line {line} is not {encoding.upper()} text; if this is a text file, save it as UTF-8"
    )
