"""Poisson's equation on the L-shape: the solver finds the corner singularity by itself."""

import hpafem as hp

problem = hp.Problem(hp.Mesh.l_shape(), source=1.0)
u = hp.solve(problem, rtol=1e-6)

print(f"{u.ndofs} unknowns, energy error at most {u.error_bound:.1e}")
print(f"u(-0.5, 0.5) = {u(-0.5, 0.5):.6f}")
u.plot_mesh().figure.savefig("l_shape_mesh.png")
