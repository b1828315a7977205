"""The bisection forest of a mesh: hp-partitions, their conforming closure and point location."""
