reduce_1d:
  p: [1, 2, 3, 4, 6, 8, 12, 16, 24]
  rho: [0.3, 1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4]
  theta: [0.2, 0.6, 1]
  draws: 2
worst_loads_1d:
  families:
    - {elements: 1, reaction: 0, theta: [1], p: [1, 4, 16, 32, 64, 128], rho: 1.0e-4}
    - {elements: 1, reaction: 100, theta: [1], p: [1, 4, 16, 32, 64, 128], rho: 1.0e-4}
    - {elements: 4, reaction: 100, theta: [1], p: [1, 4, 16, 32, 64, 128], rho: 1.0e-3}
    - {elements: 4, reaction: 100, theta: [0.2, 0.5, 0.8], p: [1, 4, 16, 32], rho: 1.0e-3}
coefficients_1d:
  partitions: 50
  p: 12
c3_1d:
  p: [1, 2, 4, 8, 16, 32, 64]
  elements: 60
  draws: 20
