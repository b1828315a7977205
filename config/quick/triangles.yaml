# The patterns of degrees to try on each domain.
c3_growth:
  degrees: [1, 2, 4, 8, 12, 16]
  patterns:
    l-shape: [uniform, alternating, smoothed, graded]
    slit: [alternating]
# The square is bisected `levels` times.
local_bound:
  levels: [1, 3]
  degrees: [1, 2, 4, 6, 8]
# The numbers of triangles before the closure.
closure:
  example: [16, 64, 256, 1024, 4096, 16384]
  chain: [10, 20, 40, 80, 160, 320, 640]
  random: [30, 100, 300, 1000, 3000, 10000]
degree_smoothing:
  levels: [4, 6, 8, 10, 12, 14, 16, 18]
  factors: [1.1, 1.25, 2, 5]
estimator_constants_2d:
  degrees:
    square: [1, 2, 4, 6, 8]
    l-shape: [1, 2, 4, 6, 8]
# A call of REDUCE for each problem, pattern, theta and degree, until the reduction by rho is proved.
reduce_runs_2d:
  problems: [smooth square, peaked square, L-shape, singular slit, rough L-shape]
  patterns: [uniform, mixed]
  theta: [0.8]
  degrees: [1, 2, 4, 6, 8]
  rho: 0.1
# The passes that halve the error for the worst load; theta = 1 is always run.
worst_loads_2d:
  degrees:
    square: [1, 2, 4, 6, 8]
    l-shape: [1, 2, 4, 6, 8]
  theta: [0.2, 0.8]
# The method with theta = 1, until it asks for more unknowns than this.
uniform_marking_2d:
  problems: [l-shape-singular]
  max_dofs: 30000
# Catalogue problems, each with the tolerance to which the paper's method solves it.
paper_meshes_2d:
  rtol:
    l-shape: 1.0e-4
    slit-singular: 2.0e-3
    peaked-square: 1.0e-3
