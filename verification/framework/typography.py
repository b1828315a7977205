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


def prose(text: str) -> Markup:
    """HTML for a sentence, with its sub- and superscripts."""
    html = str(escape(_powers_of_ten(text)))
    return label(Markup(_SUBSCRIPT.sub(lambda x: f"<sub>{x[x.lastindex or 0]}</sub>", html)))


def label(text: str) -> Markup:
    """HTML for a cell, which may be a user's name: only powers are set."""
    html = str(escape(text))
    return Markup(_SUPERSCRIPT.sub(lambda match: f"<sup>{match[match.lastindex or 0]}</sup>", html))


def markdown(text: object) -> str:
    """One line of Markdown that shows `text` as it is."""
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(text).split()))


def _powers_of_ten(text: str) -> str:
    def spelt(match: re.Match[str]) -> str:
        power = "10" + str(int(match[2])).translate(_SUPERSCRIPTS)
        return power if float(match[1]) == 1 else f"{match[1]}×{power}"

    return _EXPONENT_FORM.sub(spelt, text)
