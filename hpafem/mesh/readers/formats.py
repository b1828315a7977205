"""`Mesh.read`: from a file of any format, or a `meshio.Mesh`, to a mesh."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpafem.base.exceptions import InputError
from hpafem.base.reading import as_path, blaming, read_bytes
from hpafem.mesh.readers import recognition
from hpafem.mesh.readers.abaqus import read_abaqus
from hpafem.mesh.readers.abaqus_deck import cards
from hpafem.mesh.readers.assembly import Built, assemble
from hpafem.mesh.readers.gmsh import read_gmsh
from hpafem.mesh.readers.listing import Listing
from hpafem.mesh.readers.medit import read_medit
from hpafem.mesh.readers.meshio_mesh import from_meshio
from hpafem.mesh.readers.meshio_process import read_with_meshio

MAX_MEGABYTES = 100


def read_mesh(source: Any, build: Callable[..., Built]) -> Built:
    """`build` takes the arguments of `Mesh`."""
    # Whoever has a meshio.Mesh has imported meshio, and nobody else should wait for that.
    in_memory = isinstance(source, getattr(sys.modules.get("meshio"), "Mesh", ()))
    name = "the meshio mesh" if in_memory else source
    with blaming(name):
        listing = from_meshio(source) if in_memory else _listing(as_path(source))
        mesh, doubts = assemble(listing, build)
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=3)  # at the caller of Mesh.read
    return mesh


def _listing(path: Path) -> Listing:
    content = read_bytes(path, MAX_MEGABYTES)
    # Gmsh's reader knows more encodings, and says what is read if the file is not its own.
    form = recognition.recognise(path) or recognition.GMSH
    if form.cure:
        cure = form.cure.format(file=path.name)
        raise InputError(f"this is {form.name}, which hpafem does not read; {cure}")
    match form.reader:
        case "gmsh":
            return read_gmsh(content)
        case "medit":
            return read_medit(content)
        case "abaqus":
            return read_abaqus(cards(content, path.parent, MAX_MEGABYTES))
    mesh, remarks = read_with_meshio(path, form.reader or None)
    if form.reader == "stl" and len({*mesh.points.flat[2::3]}) > 1:
        raise InputError(
            "this is an STL surface in 3D, and hpafem solves in 1D and 2D; mesh a cross-section "
            "in the plane z = 0 with Gmsh"
        )
    return replace(from_meshio(mesh), doubts=remarks)
