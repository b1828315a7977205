"""The README's picture: the L-shape's solution, its hp mesh, and that mesh near the corner."""

import matplotlib.pyplot as plt

import hpafem as hp

u = hp.solve(hp.Problem(hp.Mesh.l_shape(), source=1.0), rtol=1e-8)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.2), layout="compressed")
u.plot(left).set_title("−Δu = 1")
u.plot_mesh(middle).set_title(f"{u.ndofs:,} unknowns for rtol 1e-8")
window = (-(2**-20), 2**-20)
u.plot_mesh(right).set(title="a million times closer", xlim=window, ylim=window)
for axes in (left, middle, right):
    axes.set_axis_off()
figure.savefig("corner_zoom.png", dpi=110)
