"""Random problems with known solutions: a narrow feature, a wave, a level and mixed conditions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import erf

import hpafem as hp
from verification.fast import features
from verification.fast.features import Feature, Shape, log_uniform

MAX_LEVEL = 1e8
# Centres and widths are multiples of this, so that the edges of a box are floating-point numbers.
_GRAIN = 2.0**-48
_NAMES = "exp log sqrt abs sign tanh arctan sin cos sinh cosh where minimum maximum pi"
_NAMESPACE = {name: getattr(np, name) for name in _NAMES.split()} | {"erf": erf}
# The axis of each side's outward normal, and its sign.
SIDES = {"left": (0, -1), "right": (0, 1), "bottom": (1, -1), "top": (1, 1)}


@dataclass(frozen=True)
class Family:
    dimension: int
    shape: Shape
    rtol: tuple[float, float]
    max_dofs: int
    widths: tuple[float, float] = (1e-8, 1e-1)


_LINE, _PLANE = ((1e-9, 1e-1), 3000), ((3e-2, 0.5), 1500)
FAMILIES = {
    "1D peak": Family(1, features.peak, *_LINE),
    "1D front": Family(1, features.front, *_LINE),
    "1D box": Family(1, features.box, *_LINE),
    "1D film": Family(1, features.film, *_LINE),
    "1D soft film": Family(1, features.soft_film, *_LINE),
    "1D sink": Family(1, features.sink, *_LINE),
    "2D peak": Family(2, features.round_peak, *_PLANE),
    "2D well": Family(2, features.well, *_PLANE),
    "2D box": Family(2, features.square_box, *_PLANE),
    "2D strip": Family(2, features.box, *_PLANE),
    "2D slanted strip": Family(2, features.slanted_box, *_PLANE),
    "2D film": Family(2, features.film, *_PLANE),
    "2D front": Family(2, features.front, *_PLANE),
    "2D boundary": Family(2, features.edge, *_PLANE),
}


@lru_cache(maxsize=64)
def function(text: str, arguments: str = "X, Y=0") -> Callable[..., Any]:
    """One of this module's own texts, run by NumPy and not by the solver's parser."""
    return eval(f"lambda {arguments}: {text}", dict(_NAMESPACE))


@dataclass(frozen=True)
class Manufactured:
    """On the unit interval or square, u = `level` + `exact.value` solves the problem of `data`.

    `data` holds the arguments of `Problem`, as texts in X and Y.
    """

    centre: tuple[float, ...]
    width: float
    level: float
    exact: Feature
    data: dict[str, Any]

    def problem(self, form: str) -> hp.Problem:
        """With its data as a "formula" or a "callable"."""
        is_line = len(self.centre) == 1
        mesh = hp.Mesh.interval(0, 1) if is_line else hp.Mesh.rectangle(0, 1, 0, 1)
        return hp.Problem(mesh, **self.arguments(form))

    def arguments(self, form: str) -> dict[str, Any]:
        def given(datum: Any) -> Any:
            if isinstance(datum, dict):
                return {name: given(part) for name, part in datum.items()}
            if isinstance(datum, tuple):
                return tuple(map(given, datum))
            if "X" not in datum and "Y" not in datum:
                return float(function(datum)(0))
            for axis, place in zip("xy", self.centre):
                datum = datum.replace(axis.upper(), f"({axis} - {place})")
            if form == "formula":
                return datum
            return function(datum, ", ".join("xy"[: len(self.centre)]))

        return dict(given(self.data))


def draw(family: Family, rng: Generator) -> Manufactured:
    width = _rounded(log_uniform(rng, *family.widths))
    centre = [_place(width, rng) for _ in range(family.dimension)]
    if family.shape is features.edge:
        centre[1] = 0.0
    exact = family.shape(width, rng)
    if exact.diffusion == "1" and exact.source is None and rng.random() < 0.7:
        exact = _with_wave(exact, family.dimension, rng)
    level = _sometimes(rng, 0.4, 1, MAX_LEVEL)
    scale = _sometimes(rng, 0.5, 1e-4, 1e4) or 1.0
    uniform = _sometimes(rng, 0.4, 1e-10, 1e4 if family.dimension == 1 else 1e2)

    fluxes = [f"{scale}*({exact.diffusion})*({part})" for part in exact.gradient]
    # The load is given either as a source, or as a flux source that cancels the flux.
    is_flux = exact.source is None and rng.random() < 0.2
    source = "0" if is_flux else exact.source or f"-({exact.divergence})"
    if level and exact.reaction != "0":
        source += f" + {exact.reaction}*{level}"
    u = f"({level} + {exact.value})"
    if uniform:
        source += f" + {uniform}*{u}"
    data: dict[str, Any] = {
        "source": f"{scale}*({source})",
        "diffusion": f"{scale}*({exact.diffusion})",
        "reaction": f"{scale}*({uniform} + {exact.reaction})",
    }
    if is_flux:
        pair = (f"-{fluxes[0]}", f"-{fluxes[1]}")
        data["flux_source"] = pair if family.dimension == 2 else pair[0]
    kinds = rng.choice(["dirichlet", "neumann", "robin"], 2 * family.dimension, p=[0.5, 0.25, 0.25])
    if not uniform and (kinds == "neumann").all():
        kinds[0] = "dirichlet"
    conditions: dict[str, dict[str, Any]] = {str(kind): {} for kind in kinds}
    for kind, (side, (axis, sign)) in zip(kinds, SIDES.items()):
        flux = "0" if is_flux else f"{sign}*{fluxes[axis]}"
        transfer = f"{scale}*{log_uniform(rng, 1e-2, 1e4)}"
        if family.dimension == 2 and rng.random() < 0.3:
            transfer += f"*where(abs(X) < {width}, {log_uniform(rng, 1e-4, 1e4)}, 1)"
        robin = (transfer, f"{flux} + {transfer}*{u}")
        conditions[kind][side] = {"dirichlet": u, "neumann": flux, "robin": robin}[kind]
    return Manufactured(tuple(centre), width, level, exact, data | conditions)


def _rounded(value: float) -> float:
    return round(value / _GRAIN) * _GRAIN


def _sometimes(rng: Generator, chance: float, low: float, high: float) -> float:
    return log_uniform(rng, low, high) if rng.random() < chance else 0.0


def _place(width: float, rng: Generator) -> float:
    """Mostly anywhere; else within a few widths of the boundary, or of a line of bisection."""
    if rng.random() < 0.75:
        return _rounded(rng.random())
    near = rng.choice([0, 0.25, 0.5, 1]) + width * rng.choice([0, rng.uniform(-3, 3)])
    return _rounded(1 - abs(1 - abs(float(near))))


def _with_wave(feature: Feature, dimension: int, rng: Generator) -> Feature:
    a, b, shift = (round(float(value), 2) for value in rng.uniform(0.5, 8 / dimension, 3))
    b *= dimension - 1
    phase = f"({a}*X + {b}*Y + {shift})" if b else f"({a}*X + {shift})"
    along, across = feature.gradient
    return replace(
        feature,
        value=f"{feature.value} + sin{phase}",
        gradient=(f"{along} + {a}*cos{phase}", f"{across} + {b}*cos{phase}"),
        divergence=f"{feature.divergence} - ({a}**2 + {b}**2)*sin{phase}",
    )
