"""Formulas as people type them: other spellings, and the cause of each common mistake."""

import re
from collections.abc import Collection
from itertools import accumulate

PRODUCT_HINT = "a product needs its *, as in 2*x"

_SYMBOLS = {
    "\N{GREEK SMALL LETTER PI}": " pi ",
    "\N{GREEK SMALL LETTER THETA}\N{GREEK THETA SYMBOL}": " theta ",
    "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}": "-",
    "\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\N{ASTERISK OPERATOR}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "!=",
}
_PLAIN = {ord(symbol): plain for symbols, plain in _SYMBOLS.items() for symbol in symbols}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_CHARACTER_HINTS = {
    "&": "write and, or &&",
    "|": "write abs(x) for |x|, and or for a choice of tests",
    "~": "write not, or !=",
    "%": "write mod(a, b)",
    "[]{}": "only round brackets are used, and the coordinates are x and y",
    "?:": "write where(test, then, otherwise)",
    "\N{SQUARE ROOT}": "write sqrt(x)",
    "\\": "write sin(pi*x), without LaTeX's backslashes",
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"{_NUMBER}|\w+|\*\*|[<>=!]=|\S")
_WORDS = ("and", "or", "not")
# Patterns in text that does not parse, the most telling first.
_MISTAKES = {
    r"[A-Za-z)] ?\.[*/]": "operators need no dot: write x^2, x*y and x/y",
    r"=[<>]|<>": "the comparisons are <, <=, >, >=, == and !=",
    r"(?<![<>=!])=(?!=)": "a test for equality is written ==, and a value without 'name ='",
    r"!(?!=)": "write not for the opposite of a test; there is no factorial",
    r"(?<![\w.])\d{1,3} \d{3}(?!\d)": "a number has no spaces: write 5000, not 5 000",
    r"(?<![\w.])0\d+(?![\d.eE])": "a whole number must not begin with 0",
    r"\d\.\d*\.": "a number has two decimal points",
}


def as_python(text: str, known: Collection[str]) -> str:
    """The same formula in Python's spelling; the `known` names lose a module's prefix."""
    text = text.translate(_PLAIN).replace("&&", " and ").replace("||", " or ").replace("^", "**")
    # A raised exponent with another after it stays, to be refused: x²^3 might be read either way.
    raised = r"⁻?[⁰¹²³⁴-⁹]++(?! ?(\*\*|[⁰¹²³⁴-⁹⁻]))"
    text = re.sub(raised, lambda power: f"**{power[0].translate(_RAISED)} ", text)
    prefixed = r"(?<![\w.])(?:np|numpy|math)\.(\w+)"
    text = re.sub(prefixed, lambda name: name[1] if name[1] in known else name[0], text)
    # Python warns of a keyword that touches a number.
    return re.sub(r"(?<=[\d.])(?=and|or|not|i[fns]|else|for)", " ", text).strip()


def foreign_character(text: str) -> str | None:
    """What to say of the first character that no formula has."""
    if not (found := re.search(r"[^A-Za-z0-9_ .,()+\-*/<>=!]", text)):
        return None
    hints = [f"; {hint}" for symbols, hint in _CHARACTER_HINTS.items() if found[0] in symbols]
    return f"the character {found[0]!a} is not allowed{''.join(hints)}"


def call_hint(function: str) -> str:
    return f"{function} needs its argument in brackets, as in {function}(x) or {function}(x)^2"


def syntax_mistake(text: str, functions: Collection[str]) -> str:
    """Why this text, from `as_python`, does not parse."""
    depths = list(accumulate((character == "(") - (character == ")") for character in text))
    if min(depths) < 0:
        return "a closing bracket ) has no opening one"
    if depths[-1]:
        return "a closing bracket ) is missing"
    for pattern, cause in _MISTAKES.items():
        if re.search(pattern, text):
            return cause
    tokens = _TOKEN.findall(text)
    for before, after in zip(["", *tokens], [*tokens, ""], strict=True):
        has_value, brings_value = _is_operand(before) or before == ")", _is_operand(after)
        if before in functions and after != "(":
            return call_hint(before)
        if has_value and brings_value:
            return f"nothing joins {before!r} and {after!r}; {PRODUCT_HINT}"
        if not has_value and not brings_value and after not in ("(", "+", "-", "not"):
            place = f"after {before!r}" if before else f"before {after!r}"
            return f"a value is missing {place}".replace("**", "^")
    return "it is not a valid expression"


def name_mistake(name: str, values: Collection[str], functions: Collection[str]) -> str | None:
    """Why a name is unknown, if it is a function's or is several names run together."""
    if name in functions:
        return call_hint(name)
    value = "|".join(map(re.escape, values))
    if re.fullmatch(f"(?:{value}){{2,4}}", name):
        return f"unknown name {name!r}; {PRODUCT_HINT}"
    if call := re.fullmatch(f"({'|'.join(functions)})(?:{value})", name):
        return f"unknown name {name!r}; {call_hint(call[1])}"
    return None


def _is_operand(token: str) -> bool:
    return token not in _WORDS and bool(re.match(r"\.?\w", token))
