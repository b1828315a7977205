# A run for each problem and each set of parameters, until eps_i <= rtol |u|. A set may give B,
# theta, mu, omega, delta, loop (practical or basic) and p, a limit on the degree; {} is the
# default. The optimum is exact up to exact_size, and a certified lower bound beyond. A sweep may
# give max_dofs: a run ends where REDUCE would pass it, and the report says so.
loop:
  exact_size: 1000
  sweeps:
    - problems: [power-0.7, power-1.5, interior-singularity, layer-1e-4, front, variable-1d]
      rtol: 1.0e-6
      parameters: [{}]
    - problems: [power-0.7, layer-1e-4]
      rtol: 1.0e-4
      parameters:
        - {B: 1.2, theta: 0.5}
        - {B: 4, mu: 0.2, theta: 1}
        - {omega: 5, mu: 0.6, delta: 1.0e-6}
        - {loop: basic}
    - problems: [power-0.7]
      rtol: 1.0e-3
      parameters: [{p: 3}]
    - problems: [smooth-square]
      rtol: 1.0e-5
      parameters: [{}]
    - problems: [peaked-square, l-shape, l-shape-singular, slit-singular]
      rtol: 3.0e-3
      parameters: [{}]
    - problems: [square]
      rtol: 1.0e-3
      parameters: [{B: 1.2, theta: 0.5}, {B: 4, mu: 0.2, delta: 1.0e-4}, {loop: basic, omega: 3}]
    - problems: [l-shape]
      rtol: 1.0e-2
      parameters: [{p: 2}]
    - problems: [l-shape-singular]
      rtol: 3.0e-3
      max_dofs: 30000
      parameters: [{theta: 1}]
# A search for each B and each level at which the first wiggle starts.
loop_hard_cases:
  B: [1.2, 2, 4]
  level: [18]
  trials: 20
# The 1D loop with the paper's two endings of REDUCE. Besides the catalogue's, there is the problem
# two-materials.
fixed_count:
  problems: [two-materials, variable-1d, layer-1e-2, power-1.5]
  theta: [0.2, 1]
  rtol: 1.0e-3
stopping_rule:
  problems: [two-materials, variable-1d, layer-1e-2, power-1.5]
  theta: [0.2, 1]
  rtol: 1.0e-3
# Calls of REDUCE in 2D, from random partitions with degrees from p/2 to p.
estimator_decay:
  p: [1, 2, 4, 8]
  theta: [0.2, 0.8]
  passes: 4
# Random partitions with up to `bisections` bisections and degrees up to p.
loop_assumptions:
  sweeps:
    - problems: [power-0.7, front, variable-1d, layer-1e-2]
      rtol: 1.0e-8
      partitions: 8
      bisections: 12
      p: 6
    - problems: [smooth-square, peaked-square, l-shape-singular]
      rtol: 1.0e-3
      partitions: 4
      bisections: 12
      p: 2
dropped_exponents:
  source: [1.0e-4, 1, 1.0e+4]
