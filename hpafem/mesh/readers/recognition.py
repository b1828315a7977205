"""Which format a file has, by its first bytes or else by its suffix."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_HEAD_BYTES = 4096
_MESH_IT = "mesh a plane face of it with Gmsh: gmsh -2 {file} -o mesh.msh"


@dataclass(frozen=True)
class Format:
    """`reader` is meshio's name for it, or empty; `cure` says how to convert one not read."""

    name: str
    reader: str = ""
    start: bytes = b""
    suffixes: str = ""
    cure: str = ""


GMSH = Format("a Gmsh mesh", "gmsh", rb"(?m)^\s*\$MeshFormat", ".msh .msh2 .msh4")
_FORMATS = (
    GMSH,
    Format("a VTK mesh", "vtk", rb"\A# vtk DataFile", ".vtk"),
    Format("a VTU mesh", "vtu", rb"<VTKFile[^>]*[\"']UnstructuredGrid", ".vtu"),
    Format("a Medit mesh", "medit", rb"(?m)^\s*MeshVersionFormatted", ".mesh"),
    Format("an Abaqus mesh", "abaqus", rb"(?i)\A\s*(\*\*.*\s+)*\*(heading|node|part)\b", ".inp"),
    Format("a Fluent mesh", "ansys", rb"\A\s*\(\d+ [\"(\d]"),
    Format("an STL surface", "stl", b"", ".stl"),
    Format(
        "a FreeFEM mesh",
        start=rb"\A\s*\d+ +\d+ +\d+ *\r?\n\s*[-+.\deE]+ +[-+.\deE]+ +\d+ *\r?\n",
        cure='in FreeFEM, savemesh(Th, "part.mesh") writes Medit\'s format, with the labels',
    ),
    Format(
        "an MFEM mesh",
        start=rb"\A\s*MFEM (NC |NURBS |INLINE )?mesh",
        cure="write it as VTK with MFEM's Mesh::PrintVTK",
    ),
    Format(
        "a mesh in Gmsh's format 1",
        start=rb"\A\s*\$NOD\s",
        cure="convert it: gmsh {file} -save -format msh41 -o mesh.msh",
    ),
    Format(
        "a VTK file other than an unstructured grid",
        start=rb"<VTKFile",
        suffixes=".vtp .vts .vtr .vti .vtm .pvtu .pvd",
        cure="in ParaView, apply Merge Blocks or Append Datasets and save as .vtu",
    ),
    Format(
        "a mesh of the program Triangle or TetGen",
        suffixes=".node .ele .poly",
        cure="load its tables with numpy.loadtxt, and give them to Mesh(points, cells)",
    ),
    Format(
        "an I-DEAS universal mesh",
        suffixes=".unv",
        cure="convert it: gmsh {file} -save -o mesh.msh",
    ),
    Format("a COMSOL mesh", suffixes=".mphtxt .mphbin", cure="export it as NASTRAN (.nas)"),
    Format("a Gmsh geometry", suffixes=".geo", cure="mesh it: gmsh -2 {file} -o mesh.msh"),
    Format("a CAD model", suffixes=".step .stp .iges .igs .brep", cure=_MESH_IT),
    Format("a drawing", suffixes=".dxf .dwg .svg", cure="export it as STEP and mesh it with Gmsh"),
)
# meshio tells these apart by their suffixes.
_OTHERS = (
    ".avs .bdf .cgns .dat .dato .dato.gz .e .ex2 .exo .f3grid .fem .h5m .hmf .mdpa .med .meshb "
    ".nas .obj .off .ply .post .post.gz .su2 .tec .ugrid .vol .vol.gz .wkt .xdmf .xmf .xml"
)


def recognise(path: Path) -> Format | None:
    """The format that the first bytes show, or else the one that the name suggests."""
    head = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    name = path.name.lower()
    forms = (*_FORMATS, Format(f"a {path.suffix} mesh", suffixes=_OTHERS))
    by_content = [form for form in forms if form.start and re.search(form.start, head)]
    by_suffix = [form for form in forms if name.endswith(tuple(form.suffixes.split()))]
    return next(iter(by_content + by_suffix), None)
