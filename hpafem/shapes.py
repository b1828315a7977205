"""The shapes that `Mesh.from_shapes` lays over one another; docs/meshes.md describes them."""

from hpafem.mesh.drawing.figures import Arc, Circle, Curve, Ellipse, Line, Polygon, Rectangle

__all__ = ["Arc", "Circle", "Curve", "Ellipse", "Line", "Polygon", "Rectangle"]
