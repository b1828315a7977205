"""The root mesh, its bisection forest, hp-partitions, conforming closure and point location."""
