"""hpafem against NGSolve and scipy.integrate.solve_bvp at equal true accuracy."""
