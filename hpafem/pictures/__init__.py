"""Plots of solutions and meshes, and the small linear cells that they are drawn on."""
