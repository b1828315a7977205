c3_growth:
  degrees: [1, 2, 3, 4, 6, 8, 12, 16, 20]
  patterns:
    square: [uniform, alternating]
    l-shape: [uniform, alternating, smoothed, graded]
    slit: [uniform, alternating, smoothed]
local_bound:
  levels: [1, 2, 3, 4]
  degrees: [1, 2, 4, 6, 8, 12, 16]
closure:
  example: [16, 64, 256, 1024, 4096, 16384, 65536, 262144]
  chain: [10, 20, 40, 70, 100, 200, 400, 600, 900]
  random: [30, 100, 300, 1000, 3000, 10000, 30000]
degree_smoothing:
  levels: [4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26]
  factors: [1.1, 1.25, 1.5, 2, 5, 8]
estimator_constants_2d:
  degrees:
    square: [1, 2, 3, 4, 6, 8, 12, 16]
    l-shape: [1, 2, 3, 4, 6, 8, 12]
    slit: [1, 2, 3, 4, 6, 8]
reduce_runs_2d:
  problems:
    [smooth square, peaked square, square, L-shape, slit, singular L-shape, singular slit, rough L-shape]
  theta: [0.2, 0.8]
  degrees: [1, 2, 4, 6, 8, 12]
  rho: 0.05
worst_loads_2d:
  degrees:
    square: [1, 2, 4, 6, 8, 12]
    l-shape: [1, 2, 4, 6, 8, 12]
    slit: [1, 2, 4, 6, 8]
  theta: [0.2, 0.5, 0.8]
uniform_marking_2d:
  problems: [l-shape-singular]
  max_dofs: 1000000
paper_meshes_2d:
  rtol:
    l-shape: 1.0e-6
    slit-singular: 1.0e-4
    peaked-square: 1.0e-6
