"""A plate with a hot bore, cooled along its right side; the result is stored and read back."""

import hpafem as hp

mesh = hp.Mesh.polygon(
    [(0, 0), (3, 0), (3, 2), (0, 2)],
    holes=[[(0.5, 0.75), (1, 0.75), (1, 1.25), (0.5, 1.25)]],
)
# Air at 20 degrees, with a heat transfer coefficient of 5: flux.n + 5 u = 5 * 20.
problem = hp.Problem(mesh, diffusion=15, dirichlet={"hole1": 100}, robin={"side2": (5, 100)})
hp.solve(problem, rtol=1e-5).save("plate.npz")

u = hp.load("plate.npz")
print(f"temperature in the middle of the cooled side: {u(3, 1):.3f}")
u.plot().figure.savefig("plate.png")
