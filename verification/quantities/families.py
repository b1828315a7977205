"""The families of random problems with known solutions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import hpafem as hp
from hpafem.shapes import Circle, Line, Rectangle
from verification.quantities import exact
from verification.quantities.exact import Jet, Rule, fan, plus, point, segment, times
from verification.quantities.known import Known, Region, Side, number, pick, random_wave

_CONDITIONS = ("dirichlet", "neumann", "robin")
_SIDES = ("bottom", "right", "top", "left")


def layers(rng: Generator, has_level: bool = False, is_rough: bool = False) -> Known:
    """Two materials in 1D, with a point source or any condition where they meet."""
    joint, end = number(rng, 0.1, 0.9), number(rng, 1, 2)
    u = random_wave(rng, 1, 12) + Jet(str(_level(rng) * has_level))
    if is_rough:
        u += Jet("30") * exact.power(number(rng, 2.05, 2.6))
    beyond = u + Jet(f"x - {joint}", "1") * random_wave(rng, 1, 6)
    a = _material(rng, "1", exact.graded(joint), u, 1)
    b = _material(rng, "2", segment((joint, 0), (end, 0)), beyond, 1)
    kinds, kink = _conditions(rng, 3), plus(a.flux((1, 0)), b.flux((-1, 0)))
    sides = [
        _side(rng, "left", point(0), u, a.flux((-1, 0)), kinds[0]),
        _side(rng, "right", point(end), beyond, b.flux((1, 0)), kinds[1]),
        _side(rng, "joint", point(joint), u, kink, kinds[2]),
    ]
    places = [0, joint, end, *rng.uniform(0, end, 5)]
    probes = [((x,), (u if x <= joint else beyond).value) for x in places]
    if kinds[2] == "neumann" and rng.random() < 0.5:
        extras = {"point_sources": {joint: float(point(joint).terms(kink)[0])}}
        return Known(hp.Mesh.interval(0, joint, end), [a, b], sides[:2], probes, extras)
    return Known(hp.Mesh.interval(0, joint, end, points={"joint": joint}), [a, b], sides, probes)


def polygon(rng: Generator, has_level: bool = False, is_insulated: bool = False) -> Known:
    """Star-shaped about 0, and often not convex."""
    count = int(rng.integers(3, 7))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    corners = (rng.uniform(0.4, 1, count) * [np.cos(angles), np.sin(angles)]).T
    corners = np.round(256 * corners) / 256
    u, rule = random_wave(rng, 2, 4) + Jet(str(_level(rng) * has_level)), fan((0, 0), corners)
    region, kinds = _material(rng, None, rule, u, 2), _conditions(rng, count)
    if is_insulated:
        u += Jet(str(-float(rule.terms(u.value).sum() / rule.weights.sum())))
        region, kinds = replace(region, u=u, reaction="0"), ["neumann"] * count
    sides = _outline(rng, region, corners, [f"side{k + 1}" for k in range(count)], kinds)
    return Known(hp.Mesh.polygon(corners), [region], sides, _probes(rng, corners, u))


def materials(rng: Generator) -> Known:
    """Two rectangles, with a source, a Robin term or an electrode on the line between them."""
    joint, u = number(rng, 0.3, 0.7), random_wave(rng, 2, 3)
    beyond = u + Jet(f"x - {joint}", "1") * Jet(str(number(rng, -2, 2)))
    kinds, regions, sides, probes = _conditions(rng, 7), [], [], []
    if kinds[6] == "dirichlet":
        # The flux of an electrode that touches another Dirichlet part is refused.
        kinds = [pick(rng, _CONDITIONS[1:]) for _ in range(6)] + kinds[6:]
    for k, (name, ends, own) in enumerate((("a", (0, joint), u), ("b", (joint, 1), beyond))):
        corners, conditions = _box(*ends), kinds[3 * k : 3 * k + 3]
        regions.append(_material(rng, name, fan(corners[0], corners), own, 2))
        conditions.insert(1 + 2 * k, "")
        sides += _outline(rng, regions[k], corners, [f"{name}.{s}" for s in _SIDES], conditions)
        probes += _probes(rng, corners, own)
    ends_of_line = [(joint, 0), (joint, 1)]
    kink = plus(regions[0].flux((1, 0)), regions[1].flux((-1, 0)))
    sides.append(_side(rng, "joint", segment(*ends_of_line), u, kink, kinds[6]))
    shapes = {"a": Rectangle(0, joint, 0, 1), "b": Rectangle(joint, 1, 0, 1)}
    mesh = hp.Mesh.from_shapes(shapes, lines={"joint": Line(ends_of_line)})
    return Known(mesh, regions, sides, probes)


def curved(rng: Generator, is_floating: bool = False) -> Known:
    """A disc or a ring, whose hole may be a free conductor."""
    hole = number(rng, 0.3, 0.6) if is_floating or rng.random() < 0.5 else 0
    u, kinds = random_wave(rng, 2, 2), _conditions(rng, 2 if hole else 1)
    if is_floating:
        bowl = Jet(f"x**2 + y**2 - {hole**2}", "2*x", "2*y", "2", "0", "2")
        slope = number(rng, -1, 1)
        u = bowl * Jet(f"1 + {slope}*x", str(slope)) + Jet(str(number(rng, -2, 2)))
        kinds = [pick(rng, ["dirichlet", "robin"]), "floating"]
    region = _material(rng, "rim", exact.ring(hole, 1), u, 2)
    sides = [
        _side(rng, name, exact.circle(abs(r)), u, region.flux((f"x/{r}", f"y/{r}")), kind)
        for name, r, kind in zip(("rim", "hole"), (1, -hole), kinds)
    ]
    shape = Circle((0, 0), 1)
    mesh = hp.Mesh.from_shapes({"rim": shape}, {"hole": Circle((0, 0), hole)} if hole else {})
    polar = zip(rng.uniform(hole, 1, 3), rng.uniform(0, 2 * np.pi, 3))
    places = [(1, 0), *((r * np.cos(t), r * np.sin(t)) for r, t in polar)]
    return Known(mesh, [region], sides, [(p, u.value) for p in places])


def periodic(rng: Generator) -> Known:
    numbers = "2*pi", number(rng, -3, 3)
    u = exact.wave(1, (0, number(rng, -1, 1)), numbers, number(rng, 0, 6)) + Jet("1 + y", "0", "1")
    corners = _box(0, 1)
    region = _material(rng, None, fan(corners[0], corners), u, 2)
    region = replace(region, scale=Jet("1 + y/2", "0", "0.5"))
    bottom, top = _conditions(rng, 2)
    sides = _outline(rng, region, corners, _SIDES, [bottom, "periodic", top, "periodic"])
    if "dirichlet" in (bottom, top):
        sides = [replace(side, has_flux=side.condition != "periodic") for side in sides]
    probes = [probe for probe in _probes(rng, corners, u) if 0 < probe[0][0] < 1]
    return Known(hp.Mesh.rectangle(), [region], sides, probes, {"periodic": {"left": "right"}})


def point_source(rng: Generator) -> Known:
    place, corners = (number(rng, 0.25, 0.75), number(rng, 0.25, 0.75)), _box(0, 1)
    strength, diffusion = number(rng, 1, 5), number(rng, 0.5, 3)
    u = random_wave(rng, 2, 3) + Jet(f"-{strength}/(2*pi*{diffusion})") * exact.logarithm(*place)
    region = Region(None, fan(place, corners), u, Jet(str(diffusion)))
    sides = _outline(rng, region, corners, _SIDES, _conditions(rng, 4))
    extras = {"point_sources": {place: strength}}
    return Known(hp.Mesh.rectangle(), [region], sides, _probes(rng, corners, u), extras, False)


def jump(rng: Generator) -> Known:
    """The Dirichlet values jump at the corner (0, 0)."""
    corners, smooth, twist = _box(0, 1), random_wave(rng, 2, 3), number(rng, 0.2, 3)
    u = smooth + Jet(str(twist)) * exact.ANGLE
    region = Region(None, fan(corners[0], corners), u, Jet(str(number(rng, 0.5, 3))))
    kinds = ["dirichlet", pick(rng, _CONDITIONS), pick(rng, _CONDITIONS), "dirichlet"]
    sides = _outline(rng, region, corners, _SIDES, kinds)
    for k, angle in ((0, "0"), (3, "pi/2")):
        sides[k] = replace(sides[k], u=plus(smooth.value, times(twist, angle)), has_flux=False)
    probes = [probe for probe in _probes(rng, corners, u) if any(probe[0])]
    return Known(hp.Mesh.rectangle(), [region], sides, probes, has_energy=False)


FAMILIES: dict[str, Callable[[Generator], Known]] = {
    "1D layers": layers,
    "1D level": partial(layers, has_level=True),
    "1D rough": partial(layers, is_rough=True),
    "polygon": polygon,
    "level": partial(polygon, has_level=True),
    "pure Neumann": partial(polygon, is_insulated=True),
    "materials": materials,
    "curved": curved,
    "floating": partial(curved, is_floating=True),
    "periodic": periodic,
    "point source": point_source,
    "jump": jump,
}


def _level(rng: Generator) -> int:
    return round(10 ** rng.uniform(1, 6))


def _box(left: float, right: float) -> Any:
    return np.array([(left, 0), (right, 0), (right, 1), (left, 1)], float)


def _material(rng: Generator, name: str | None, rule: Rule, u: Jet, dimension: int) -> Region:
    slope = pick(rng, [0, number(rng, -0.4, 0.4)])
    scale = Jet(str(2.0 ** rng.integers(-5, 6))) * Jet(plus(1, times(slope, "x")), str(slope or 0))
    reaction = pick(rng, ["0", str(number(rng, 0.1, 20)), "2 + sin(2*pi*x)"])
    if dimension == 1 or rng.random() < 0.5:
        return Region(name, rule, u, scale, reaction=reaction)
    shear = number(rng, -0.5, 0.5)
    return Region(name, rule, u, scale, ((number(rng, 0.5, 3), shear), (shear, 1)), reaction)


def _conditions(rng: Generator, count: int) -> list[str]:
    """At least one of them fixes the level."""
    kinds = [pick(rng, _CONDITIONS) for _ in range(count)]
    return _conditions(rng, count) if set(kinds) == {"neumann"} else kinds


def _side(rng: Generator, name: str, rule: Rule, u: Jet, flux: str, kind: str) -> Side:
    c = times(number(rng, 0.2, 10), pick(rng, ["1", "1 + x**2"])) if kind == "robin" else "0"
    return Side(name, rule, u.value, flux, kind, c)


def _outline(rng: Generator, region: Region, corners: Any, names: Any, kinds: Any) -> list[Side]:
    """The corners run anticlockwise; a side with no condition is left out."""
    sides = []
    for name, kind, start, end in zip(names, kinds, corners, np.roll(corners, -1, axis=0)):
        dx, dy = map(float, end - start)
        flux = f"({region.flux((dy, -dx))})/{float(np.hypot(dx, dy))}"
        if kind:
            sides.append(_side(rng, name, segment(start, end), region.u, flux, kind))
    return sides


def _probes(rng: Generator, corners: Any, u: Jet) -> list[tuple[Any, str]]:
    """A corner, a point of a side, and two inside."""
    k, centre = rng.integers(len(corners)), corners.mean(axis=0)
    on_side = corners[k] + number(rng, 0.1, 0.9) * (corners[k - 1] - corners[k])
    inside = [centre + rng.uniform(0.1, 0.7) * (pick(rng, corners) - centre) for _ in range(2)]
    return [(place, u.value) for place in (corners[k], on_side, *inside)]
