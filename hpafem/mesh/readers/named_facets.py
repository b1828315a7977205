"""The edges (in 1D, points) that a file's groups and node sets name."""

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.mesh.connectivity import find_rows, half_edges
from hpafem.mesh.readers.curved_sides import sides
from hpafem.mesh.readers.listing import Listing


def named_facets(listing: Listing, cells: IntArray) -> tuple[dict[str, IntArray], list[str]]:
    """The facets of each name, on the boundary or inside, and doubts about them."""
    dimension = cells.shape[1] - 1
    facets = np.sort(half_edges(cells)) if dimension == 2 else cells.reshape(-1, 1)
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    is_outer = counts == 1
    noun, cell_noun = ("point", "curve", "surface")[dimension - 1 : dimension + 1]
    named, doubts = {}, []
    for name, rows in listing.named(dimension - 1).items():
        found = find_rows(facets, np.sort(np.concatenate(rows)))
        if len(known := found[found >= 0]):
            named[name] = facets[known]
        if name in listing.unchosen:
            continue
        if len(known) < len(found):
            doubts.append(
                f"some or all of {listing.group_noun} {noun} {name!r} belongs to no cell and is "
                f"left out. If a {cell_noun} is missing from the mesh, put it in a group; "
                f"otherwise embed the {noun} or take it out of its group"
            )
        elif 0 < is_outer[known].sum() < len(known):
            doubts.append(
                f"part of {listing.group_noun} {noun} {name!r} lies inside the domain, and a "
                "condition on it applies there too; to avoid that, give the part its own group"
            )
    for name, nodes in listing.node_sets.items():
        if name in named:
            continue
        is_member = np.isin(np.arange(len(listing.points)), nodes)
        is_chosen = _spanned(listing, facets, is_member)
        filled = cells[is_member[cells].all(axis=1)]
        # A chord between two nodes of a boundary, or an edge of a filled cell, is not a line.
        if dimension == 2 and (len(filled) or (is_chosen & is_outer).any()):
            is_chosen &= is_outer
        if is_chosen.any():
            named[name] = facets[is_chosen]
            rest = np.setdiff1d(cells[is_member[cells]], np.append(named[name], filled))
            if len(rest):
                doubts.append(
                    f"{len(rest)} node(s) of the set {name!r} are left out, as they lie apart "
                    "from its other edges; give an inner line a set of its own"
                )
    return named, doubts


def _spanned(listing: Listing, facets: IntArray, is_member: BoolArray) -> BoolArray:
    """The facets between members. A set that has mid-side nodes must have the facet's too."""
    is_spanned = np.asarray(is_member[facets].all(axis=1))
    along = [sides(block) for block in listing.blocks if block.dimension == 2 and block.order > 1]
    if any(is_member[nodes[:, 1:-1]].any() for nodes in along):
        for nodes in along:
            found = find_rows(facets, np.sort(nodes[~is_member[nodes].all(axis=1)][:, [0, -1]]))
            is_spanned[found[found >= 0]] = False
    return is_spanned
