"""Mesh files. Each format is read into a `Listing`, which `assembly` turns into a mesh."""
