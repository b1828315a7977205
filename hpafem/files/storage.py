"""Solutions on disk: a numpy archive of plain arrays, read without pickle."""

import io
import zipfile
from typing import Any

import numpy as np

from hpafem.adapt.goal import Result
from hpafem.base.atomic import atomic_path
from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath, blaming, read_bytes
from hpafem.files.packing import FOREIGN, Arrays, History, pack, unpack
from hpafem.prepared.origin import Origin

MAX_MEGABYTES = 1000


def save(result: Result, history: History, origin: Origin, path: FilePath) -> None:
    """Write the solution, with its meshes, bound and history."""
    arrays: dict[str, Any] = pack(result, history, origin)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load(path: FilePath) -> tuple[Result, History, Origin]:
    """Read what `save` wrote, in this release or an earlier one."""
    with blaming(path):
        return unpack(_arrays(read_bytes(path, MAX_MEGABYTES)))


def _arrays(content: bytes) -> Arrays:
    if not content.startswith(b"PK"):
        hint = "; a .vtu file is for viewing only" if b"<VTKFile" in content[:200] else ""
        raise InputError(FOREIGN + hint)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            if "header.npy" not in archive.namelist():
                raise InputError(FOREIGN)
            if sum(info.file_size for info in members) > MAX_MEGABYTES * 10**6:
                raise InputError(f"the file unpacks to more than the limit of {MAX_MEGABYTES} MB")
            # Reading a member whole checks its CRC before numpy sees it.
            return {
                info.filename.removesuffix(".npy"): np.lib.format.read_array(
                    io.BytesIO(archive.read(info)), allow_pickle=False
                )
                for info in members
            }
    except InputError:
        raise
    except Exception as error:  # each of zipfile's codecs, and numpy, has errors of its own
        raise InputError(f"the file is truncated or damaged: {error}") from error
