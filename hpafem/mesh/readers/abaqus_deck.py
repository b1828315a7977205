"""The keyword lines of an Abaqus or CalculiX input file, each with its data."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hpafem.base.exceptions import InputError
from hpafem.base.reading import blaming, read_bytes

_MAX_FILES = 100


@dataclass(frozen=True)
class Card:
    """The keyword and the options' names are in lower case. `place` is for messages."""

    keyword: str
    options: dict[str, str]
    rows: list[list[str]]
    place: str


def cards(content: bytes, folder: Path, max_megabytes: int) -> list[Card]:
    """With the files that *INCLUDE or an INPUT option names put in their places."""
    deck: list[Card] = []
    pending, opened = [_lines(content, "")], 1
    while pending:
        place, line = next(pending[-1], ("", ""))
        if not line:
            pending.pop()
        elif line.startswith("*"):
            card = _card(line, place)
            if card.keyword != "include":
                deck.append(card)
            if name := card.options.get("input"):
                if (opened := opened + 1) > _MAX_FILES:
                    raise InputError(f"{place}: more than {_MAX_FILES} files are included")
                with blaming(f"{place}: {name}"):
                    pending.append(_lines(read_bytes(folder / name, max_megabytes), f" of {name}"))
        elif deck and not deck[-1].rows and "=" in line:
            deck[-1].options.update(_card(f"*,{line}", place).options)  # a continued keyword line
        elif deck:
            deck[-1].rows.append(_fields(line.rstrip(", ")))
    return deck


def _card(line: str, place: str) -> Card:
    keyword, *options = _fields(line[1:])
    pairs = (option.partition("=") for option in options)
    named = {key.strip().lower(): value.strip(' "') for key, _, value in pairs}
    return Card(" ".join(keyword.lower().split()), named, [], place)


def _fields(line: str) -> list[str]:
    return [field.strip(' \t"') for field in line.split(",")]


def _lines(content: bytes, suffix: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(content.decode("utf-8-sig", "replace").splitlines(), start=1):
        if (line := line.strip()) and not line.startswith("**"):
            yield f"line {number}{suffix}", line
