"""What the angle in a flux's dual adds on the two Dirichlet edges at its vertex.

With G = A(x0) grad s, the load of the remainder holds T(w), the integral of G.grad(chi w), which
is 0 for test functions but not for u. By parts it is the principal value of the integral of
+-kappa chi g / r over those edges, where kappa is the flux of G through a ray per unit of log r.
"""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.measuring.integrals import Sum, largest_misfit
from hpafem.polynomials.modes import vertex_values
from hpafem.polynomials.orthonormal import gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.prepared.singular_part import Sector, SingularPart
from hpafem.sampled.data import SampledData

# Enough for 1 / r to rounding on a piece that is up to ten times as long as it is far from 0.
_EXACTNESS = 126
# The integral of misfit / r next to the vertex is at most this times the misfit (Markov).
_AT_VERTEX = 20.0


def on_rays(part: SingularPart, data: SampledData) -> Sum:
    """T(u), from the sampled Dirichlet values of the primal problem."""
    centres = part.table[:, :2]
    is_jump = (part.columns.twist != 0) & (part.columns.strength == 0)
    sums = [
        _at_vertex(part, np.flatnonzero((centres == centre).all(axis=1)), data)
        for centre in np.unique(centres[is_jump], axis=0)
    ]
    return sum(sums, Sum())


def _at_vertex(part: SingularPart, rows: IntArray, data: SampledData) -> Sum:
    mesh, given, own = data.forest.mesh, data.dirichlet.function, Sector(*part.table[rows].T)
    centre, cells = np.array([own.x[0], own.y[0]]), part.cells[rows]
    parts = given.forest.part[given.nodes]
    leaves = np.flatnonzero(np.isin(mesh.all_facet_cells[parts], cells))
    at = Sector(*part.table[np.searchsorted(part.cells, mesh.all_facet_cells[parts[leaves]])].T)

    def chi(offsets: FloatArray) -> FloatArray:
        return np.asarray(at.chi + at.chi_x * offsets[..., 0].T + at.chi_y * offsets[..., 1].T).T

    # In the middle of a facet, chi is 0, 1/2 or 1.
    middle = chi(mesh.points[mesh.all_facets[parts[leaves]]].mean(axis=1) - centre)
    ends = given.forest.corners[given.nodes[leaves]] - centre
    radii, (points, weights) = np.linalg.norm(ends, axis=2), gauss_rule(1, _EXACTNESS)
    shares = weights * given.forest.measure[given.nodes[leaves], None] / (radii @ points.T)
    shares *= chi(points @ ends) * (np.sign(radii[:, 0] - radii[:, 1]) * (middle > 0.25))[:, None]

    modes = given.modes[leaves, 0]
    level = vertex_values(1, modes).ravel()[radii.argmin()]
    values = modes @ gauss_basis(1, given.degree, _EXACTNESS).T - level * (middle > 0.75)[:, None]
    stretch = _stretch(own, mesh.points[mesh.cells[cells]] - centre)
    kappa = own.twist[0] * np.sqrt(own.xx[0] * own.yy[0] - own.xy[0] ** 2)
    reach = abs(kappa) * (abs(stretch) + 2 * abs(shares).sum())
    return Sum(
        float(kappa * (level * stretch + (shares * values).sum())),
        float((reach + 2 * abs(kappa) * _AT_VERTEX) * largest_misfit(data.dirichlet)[leaves].max()),
        float(reach * (abs(level) + abs(values).max())) / 2,
    )


def _stretch(own: Sector, corners: FloatArray) -> float:
    """The rise of log|z| round the rim of the core; G has no flux where |z| is constant."""
    core, apex = np.nonzero(~corners.any(axis=2))
    rims = corners[core[:, None], (apex[:, None] + np.arange(1, 3)) % 3]
    along_x, along_y = own.real_x + 1j * own.imaginary_x, own.real_y + 1j * own.imaginary_y
    z = along_x[core, None] * rims[..., 0] + along_y[core, None] * rims[..., 1]
    return float(np.log(abs(z[:, 1] / z[:, 0])).sum())
