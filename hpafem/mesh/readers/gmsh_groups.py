"""What the names and numbers of a Gmsh mesh's parts mean, and where a user could mistake them.

Gmsh numbers entities (the geometry's points, curves and surfaces) and physical groups separately,
and each dimension separately, so one number can stand for several things.
"""

from collections import defaultdict
from collections.abc import Iterator

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.readers.gmsh_file import GmshFile, Key, positions_by_tag
from hpafem.mesh.readers.listing import CORNERS

NOUNS = ("point", "curve", "surface", "volume")

_KEEP_THE_GROUPS = "save in format 4.1, or with physical groups and without Mesh.SaveAll"


def parts(file: GmshFile, dimension: int) -> dict[str, list[IntArray]]:
    """The elements' corners in each physical group or, if this dimension has none, each entity."""
    physical, members = has_members(file, dimension), defaultdict(list)
    for block in file.blocks:
        if block.kind.dimension == dimension:
            tagged = block.groups if physical else positions_by_tag(block.entities)
            for tag, rows in tagged.items():
                name = file.names.get((dimension, tag), str(tag)) if physical else str(tag)
                members[name].append(block.nodes[rows, : CORNERS[block.kind.shape]])
    return dict(members)


def has_members(file: GmshFile, dimension: int) -> bool:
    """Whether any element of this dimension is in a physical group."""
    return any(block.groups for block in file.blocks if block.kind.dimension == dimension)


def require_clear_names(file: GmshFile, mesh_dimension: int) -> None:
    """Refuse a file that has certainly lost its groups, or where one key would be two groups."""
    if file.names and _groups_may_be_lost(file):
        raise InputError(
            f"the file names physical groups, such as {next(iter(file.names.values()))!r}, but "
            f"no element is in one, as happens with Mesh.SaveAll in format 2.2; {_KEEP_THE_GROUPS}"
        )
    for dimension, other, clash in _misleading_names(file, mesh_dimension):
        if (dimension, other) not in file.names:
            raise InputError(f"{clash}; give it a name that is not a number")


def doubts(file: GmshFile, mesh_dimension: int) -> Iterator[str]:
    """A sentence for each way in which a number may not mean the group that the user means."""
    for _, other, clash in _misleading_names(file, mesh_dimension):
        yield f"{clash}, and {other} will mean the former; give it a name that is not a number"
    numbered = {
        dimension: parts(file, dimension).keys()
        for dimension in (mesh_dimension - 1, mesh_dimension)
        if not has_members(file, dimension)
    }
    if _groups_may_be_lost(file) and any(numbered.values()):
        yield (
            "no element is in a physical group, so boundaries and regions go by the numbers of "
            f"the geometry's own {NOUNS[mesh_dimension - 1]}s and {NOUNS[mesh_dimension]}s, which "
            "are not those of physical groups. If the model has groups, they were lost, as "
            f"happens with Mesh.SaveAll in format 2.2; in either case, {_KEEP_THE_GROUPS}"
        )
    groups = sorted(_all_groups(file))
    for dimension, numbers in numbered.items():
        for key in groups:
            # A group of this very dimension has lost its elements, and may be asked for by number.
            name = str(key[1]) if key[0] == dimension else file.names.get(key, str(key[1]))
            if name in numbers:
                noun = NOUNS[dimension]
                yield (
                    f"no {noun} is in a physical group, so {name} means the geometry's {noun} "
                    f"{name}, not physical {NOUNS[key[0]]} {name}; put the {noun}s in groups"
                )
                break


def _groups_may_be_lost(file: GmshFile) -> bool:
    """With Mesh.SaveAll, format 2.2 gives every element the group 0, as if there were none."""
    return file.entities is None and not any(block.groups for block in file.blocks)


def _all_groups(file: GmshFile) -> set[Key]:
    """Every group that the file mentions, with or without elements."""
    return {
        *file.names,
        *((block.kind.dimension, tag) for block in file.blocks for tag in block.groups),
        *((key[0], tag) for key, tags in (file.entities or {}).items() for tag in tags),
    }


def _misleading_names(file: GmshFile, mesh_dimension: int) -> Iterator[tuple[int, int, str]]:
    """For each group whose name is another's number: its dimension, that number and a clause."""
    numbers = {(dimension, str(tag)) for dimension, tag in _all_groups(file)}
    for (dimension, tag), name in file.names.items():
        in_use = dimension in (mesh_dimension - 1, mesh_dimension)
        if in_use and name != str(tag) and (dimension, name) in numbers:
            group = f"physical {NOUNS[dimension]}"
            yield dimension, int(name), f"{group} {tag} is named like {group} {name}"
