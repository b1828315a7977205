"""Setting numbers and plain-text formulas; everything else stays text."""

import math
import numbers
import re
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# A bare subscript needs a symbol before it and a short index, so `l_shape` is left alone.
_SUBSCRIPT = re.compile(
    r"_\{([^{}]*)\}|(?<![A-Za-z]{2})(?<![\s_])(?<!^)_(\d+|[^\W_]|\*)(?![A-Za-z0-9_])"
)
_SUPERSCRIPT = re.compile(r"\^(?:\{([^{}]*)\}|\(([^()]*)\)|([-−]?\d+(?:\.\d+)?|[^\W_](?![a-z])))")
_EXPONENT_FORM = re.compile(r"(?<![\w.])(?<![a-z]-)(\d+(?:\.\d+)?)e([-+]?\d+)(?!\w|\.\d)")
# Unicode's isolates, which are invisible wherever they are not removed.
_OPEN, _CLOSE = "\u2068", "\u2069"
_MARKS = re.compile(f"[{_OPEN}{_CLOSE}]")


def number(value: Any) -> str:
    """A cell as text: integers in full, other numbers to four digits."""
    if isinstance(value, str):
        return _powers_of_ten(value) if _EXPONENT_FORM.fullmatch(value) else value
    if pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real):
        return str(value)
    size = float(value)
    if math.isinf(size):
        return "∞" if size > 0 else "−∞"
    if isinstance(value, numbers.Integral) or 1000 <= abs(size) < 1e7:
        return f"{round(size):,}".replace("-", "−")
    text = f"{size:.4g}" if size == 0 or 1e-3 <= abs(size) < 1000 else f"{size:.2e}"
    return _powers_of_ten(text).replace("-", "−")


def column(values: pd.Series) -> list[str]:
    """The cells of a column; fractions of like size get the same number of decimals."""
    if pd.api.types.is_float_dtype(values):
        sizes = values.abs()[values.abs().between(0, math.inf, "neither")]
        if (sizes % 1).any() and max(0.01, sizes.max() / 300) <= sizes.min() <= sizes.max() < 1000:
            decimals = min(3, max(1, 3 - math.floor(math.log10(sizes.min()))))
            while decimals > 1 and (sizes.round(decimals - 1) == sizes.round(decimals)).all():
                decimals -= 1
            return [
                f"{x:.{decimals}f}".replace("-", "−")
                if pd.notna(x) and math.isfinite(x)
                else number(x)
                for x in values
            ]
    return [number(value) for value in values]


def verbatim(text: str) -> str:
    """Mark a name or a message, in a sentence or a cell, so that `prose` leaves it as it is."""
    return _OPEN + _MARKS.sub("", text) + _CLOSE


def prose(text: str) -> Markup:
    """HTML for a sentence or a cell, with its sub- and superscripts."""
    parts = enumerate(_MARKS.split(text))
    return Markup("".join(escape(part) if k % 2 else _formulas(part) for k, part in parts))


def _formulas(text: str) -> str:
    html = str(escape(_powers_of_ten(text)))
    html = _SUBSCRIPT.sub(lambda x: f"<sub>{x[x.lastindex or 0]}</sub>", html)
    return _SUPERSCRIPT.sub(lambda x: f"<sup>{x[x.lastindex or 0]}</sup>", html)


def markdown(text: object) -> str:
    """One line of Markdown that shows `text` as it is."""
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(text).split()))


def _powers_of_ten(text: str) -> str:
    def spelt(match: re.Match[str]) -> str:
        if float(match[1]) == 0:
            return "0"
        power = "10" + str(int(match[2])).translate(_SUPERSCRIPTS)
        return power if float(match[1]) == 1 else f"{match[1]}×{power}"

    return _EXPONENT_FORM.sub(spelt, text)
