"""Random functions with a narrow feature, each with the coefficients that it belongs to.

Everything is text that both the solver's formulas and Python can read. X and Y are coordinates
from the feature's centre, so that the true solution keeps its digits next to it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

MAX_CONTRAST = 1e8


@dataclass(frozen=True)
class Feature:
    """u = `value`, with `divergence` = div(diffusion grad u).

    It is narrow across the lines through the centre with these `normals`; if none, it is round.
    `source` is -divergence + reaction u where that cancels, and is otherwise left to be formed.
    """

    value: str
    gradient: tuple[str, str]
    divergence: str
    diffusion: str = "1"
    reaction: str = "0"
    source: str | None = None
    normals: tuple[tuple[float, float], ...] = ((1, 0),)
    is_smooth: bool = True


Shape = Callable[[float, Generator], Feature]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """To three digits, so that a problem can be typed again."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def _height(w: float, rng: Generator, power: float) -> str:
    """From 1 down to a tenth of w^power, at which the feature has an energy near 1."""
    return repr(log_uniform(rng, w**power / 10, 1))


def peak(w: float, rng: Generator) -> Feature:
    h, t = _height(w, rng, 0.5), f"(X/{w})"
    if rng.random() < 0.5:
        v = f"{h}*exp(-{t}**2)"
        return Feature(v, (f"-2*{t}/{w}*{v}", "0"), f"(4*{t}**2 - 2)/{w}**2*{v}")
    q = f"(1 + {t}**2)"
    return Feature(f"{h}/{q}", (f"-2*{h}*{t}/{w}/{q}**2", "0"), f"{h}*(6*{t}**2 - 2)/{w}**2/{q}**3")


def front(w: float, rng: Generator) -> Feature:
    h, t = _height(w, rng, 0.5), f"(X/{w})"
    gauss = f"2/sqrt(pi)*exp(-{t}**2)"
    sech = f"(4*exp(-2*abs({t}))/(1 + exp(-2*abs({t})))**2)"
    value, slope, bend = [
        (f"tanh({t})", sech, f"-2*tanh({t})*{sech}"),
        (f"arctan({t})", f"1/(1 + {t}**2)", f"-2*{t}/(1 + {t}**2)**2"),
        (f"erf({t})", gauss, f"-2*{t}*{gauss}"),
    ][rng.integers(3)]
    return Feature(f"{h}*{value}", (f"{h}/{w}*{slope}", "0"), f"{h}/{w}**2*{bend}")


def box(w: float, rng: Generator) -> Feature:
    """A source of total 2 on |X| < w."""
    inside = f"abs(X) < {w}"
    return Feature(
        f"-where({inside}, (X**2/{w} + {w})/2, abs(X))",
        (f"-where({inside}, X/{w}, sign(X))", "0"),
        f"-where({inside}, 1/{w}, 0)",
        is_smooth=False,
    )


def slanted_box(w: float, rng: Generator) -> Feature:
    """The same, across a line in any direction."""
    upright, angle = box(w, rng), rng.uniform(0, np.pi)
    a, b = round(float(np.cos(angle)), 3), round(float(np.sin(angle)), 3)
    value, slope, bend = (
        text.replace("X", f"({a}*X + {b}*Y)")
        for text in (upright.value, upright.gradient[0], upright.divergence)
    )
    gradient, divergence = (f"{a}*{slope}", f"{b}*{slope}"), f"{a**2 + b**2}*{bend}"
    return Feature(value, gradient, divergence, normals=((a, b),), is_smooth=False)


def film(w: float, rng: Generator) -> Feature:
    """A layer that insulates or conducts."""
    k = log_uniform(rng, 1 / MAX_CONTRAST, MAX_CONTRAST)
    resistance = f"where(abs(X) < {w}, X/{k}, X + sign(X)*({w}/{k} - {w}))"
    found = _layered(resistance, f"where(abs(X) < {w}, {k}, 1)", 1 + w / k, rng)
    return replace(found, is_smooth=False)


def soft_film(w: float, rng: Generator) -> Feature:
    """An insulating layer with a Gaussian resistivity."""
    k = log_uniform(rng, 1, MAX_CONTRAST)
    resistance = f"X + {k}*{w}*sqrt(pi)/2*erf(X/{w})"
    return _layered(resistance, f"1/(1 + {k}*exp(-(X/{w})**2))", 1 + w * k, rng)


def _layered(resistance: str, diffusion: str, total: float, rng: Generator) -> Feature:
    """u = s + b s^2, where s is the integral of 1 / diffusion."""
    s, b = f"({resistance})", f"{rng.choice([0, rng.uniform(-1, 1)]) / total:.3g}"
    slope = f"(1 + 2*{b}*{s})/({diffusion})"
    return Feature(f"{s} + {b}*{s}**2", (slope, "0"), f"2*{b}/({diffusion})", diffusion)


def sink(w: float, rng: Generator) -> Feature:
    """A reaction k^2 on |X| < w, and no source."""
    k = log_uniform(rng, 1, min(3 / w, MAX_CONTRAST**0.5))
    inside, edge = f"abs(X) < {w}", f"{k}*sinh({k}*{w})"
    near = f"{k}*minimum(abs(X), {w})"
    value = f"cosh({near}) + {edge}*maximum(abs(X) - {w}, 0)"
    reaction = f"where({inside}, {k}**2, 0)"
    gradient = (f"sign(X)*{k}*sinh({near})", "0")
    divergence = f"{reaction}*({value})"
    return Feature(value, gradient, divergence, reaction=reaction, source="0", is_smooth=False)


def round_peak(w: float, rng: Generator) -> Feature:
    square = f"((X**2 + Y**2)/{w}**2)"
    v = f"{log_uniform(rng, 0.1, 10)}*exp(-{square})"
    gradient = (f"-2*X/{w}**2*{v}", f"-2*Y/{w}**2*{v}")
    return Feature(v, gradient, f"4*({square} - 1)/{w}**2*{v}", normals=())


def well(w: float, rng: Generator) -> Feature:
    """A source of width w whose total, unlike a peak's, is not 0."""
    q = f"(X**2 + Y**2 + {w}**2)"
    gradient = (f"-X/{q}", f"-Y/{q}")
    return Feature(f"-log({q})/2", gradient, f"-2*{w}**2/{q}**2", normals=())


def square_box(w: float, rng: Generator) -> Feature:
    """A bump whose source is a polynomial on a square of side 2 w, and 0 outside."""
    s, t = f"(1 - (X/{w})**2)", f"(1 - (Y/{w})**2)"

    def cut(text: str) -> str:
        return f"where(maximum(abs(X), abs(Y)) < {w}, {text}, 0)"

    return Feature(
        cut(f"{s}**2*{t}**2"),
        (cut(f"-4*X/{w}**2*{s}*{t}**2"), cut(f"-4*Y/{w}**2*{t}*{s}**2")),
        cut(f"((8 - 12*{s})*{t}**2 + (8 - 12*{t})*{s}**2)/{w}**2"),
        normals=((1, 0), (0, 1)),
        is_smooth=False,
    )


def edge(w: float, rng: Generator) -> Feature:
    """Harmonic for Y > -w: on Y = 0 a peak or a front, which only the boundary data show."""
    v = f"(Y + {w})"
    q = f"(X**2 + {v}**2)"
    if rng.random() < 0.5:
        value, gradient = f"arctan(X/{v})", (f"{v}/{q}", f"-X/{q}")
    else:
        value, gradient = f"{w}*{v}/{q}", (f"-2*{w}*X*{v}/{q}**2", f"{w}*(X**2 - {v}**2)/{q}**2")
    return Feature(value, gradient, "0", normals=())
