reduce_1d:
  p: [1, 2, 3, 4, 6, 8, 12, 16, 24]
  rho: [0.3, 1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4]
  theta: [0.3, 0.6, 1]
  draws: 3
coefficients_1d:
  partitions: 50
  p: 12
c3_1d:
  p: [1, 2, 4, 8, 16, 32, 64]
  elements: 60
  draws: 20
