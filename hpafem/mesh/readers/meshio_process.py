"""Reading a file with meshio, in a process of its own.

meshio prints its warnings, even that it has dropped cells; it calls sys.exit; and some of its
readers never return from a truncated file. Within one process, none of this could be caught
without swapping streams that threads share.
"""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from hpafem.base.exceptions import InputError

_SECONDS, _SECONDS_PER_MEGABYTE = 30, 5
_PROGRAM = """
import pickle, sys
answer, sys.stdout = sys.stdout.buffer, sys.stderr
import meshio
try:
    mesh = meshio.read(*sys.argv[1:])
except Exception as error:
    sys.exit(f"{type(error).__name__}: {error}")
pickle.dump(mesh, answer)
"""
_DROPPED_CELLS = r"cannot handle|Gmf(Triangles|Quadrilaterals|Tetrahedra|Hexahedra)|element type"
_ADVICE = "save it again, or convert it to Gmsh's format or to VTU"


def read_with_meshio(path: Path, form: str | None) -> tuple[Any, list[str]]:
    """The `meshio.Mesh` and meshio's warnings. `form` None goes by the suffix."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path))),
        "PYTHONWARNINGS": "ignore",
        "COLUMNS": "1000",
        "TERM": "dumb",
    }
    seconds = _SECONDS + _SECONDS_PER_MEGABYTE * path.stat().st_size / 1e6
    command = [sys.executable, "-P", "-c", _PROGRAM, str(path), *filter(None, [form])]
    name = form or path.suffix
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=environment, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"meshio did not finish this {name} file in {seconds:.0f} s, so it may be truncated; "
            f"{_ADVICE}"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot start Python for meshio ({error.strerror}); use Mesh.read(meshio.read(path))"
        ) from error
    said = " ".join(done.stderr.decode(errors="replace").split())
    if missing := re.search(r"No module named '(\w+)", said):
        raise InputError(f"meshio needs {missing[1]} for {name} files: pip install {missing[1]}")
    if done.returncode:
        raise InputError(
            f"the {name} file is truncated, damaged or of a kind that meshio does not read "
            f"({said[:200]}); {_ADVICE}"
        )
    if re.search(_DROPPED_CELLS, said):
        raise InputError(f"meshio would leave out some cells ({said[:200]}); {_ADVICE}")
    remarks = dict.fromkeys(filter(None, map(str.strip, said.split("Warning:"))))
    return pickle.loads(done.stdout), [f"meshio: {remark}" for remark in remarks]
