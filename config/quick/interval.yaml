# Random data on `elements` random intervals with degrees from p/2 to p, for the class
# 1 <= nu <= nu_max, 0 <= sigma <= sigma_max.
reduce_1d:
  p: [1, 2, 4, 8]
  rho: [0.3, 1.0e-1, 1.0e-2, 1.0e-3]
  theta: [0.5, 0.9]
  coefficients: [{nu_max: 1.5, sigma_max: 1}, {nu_max: 4, sigma_max: 100}]
  elements: 4
  draws: 2
# The worst loads for nu = 2.5 + 2 T_{p+1}; `reaction` is the largest value of sigma.
worst_loads_1d:
  families:
    - {elements: 1, reaction: 0, theta: [1], p: [1, 4, 16, 32, 64, 128], rho: 1.0e-4}
    - {elements: 3, reaction: 100, theta: [1], p: [1, 4, 16, 64], rho: 1.0e-2}
    - {elements: 3, reaction: 100, theta: [0.2, 0.6], p: [1, 4, 16], rho: 1.0e-2}
coefficients_1d:
  coefficients:
    - {diffusion: "1 + x^2", reaction: "exp(x)", length: 1}
    - {diffusion: "1 + abs(x - 0.3)/2", reaction: "sin(pi*x)^8/6", length: 1}
    - {diffusion: "2 + sin(20*x)", reaction: "10*x^4", length: 1}
    - {diffusion: "1.2 + tanh(50*(x - 0.4))", reaction: "1", length: 1}
    - {diffusion: "1 + x^0.75", reaction: "1 + cos(x)", length: 5}
  partitions: 10
  p: 6
c3_1d:
  p: [1, 2, 4, 8, 16, 32]
  elements: 20
  draws: 5
green_function:
  degrees: [0, 1, 2, 3, 5, 8, 12]
