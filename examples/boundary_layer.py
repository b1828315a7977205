"""-1e-8 u'' + u = 1 on (0, 1), with layers of width 1e-4, against its exact solution."""

import numpy as np

import hpafem as hp

problem = hp.Problem(hp.Mesh.interval(0, 1), source=1, diffusion=1e-8, reaction=1)
u = hp.solve(problem, rtol=1e-8)

x = np.geomspace(1e-7, 0.5, 1000)
largest_error = np.abs(u(x) + np.expm1(-x / 1e-4)).max()
print(f"{u.ndofs} unknowns, largest error {largest_error:.1e}")
