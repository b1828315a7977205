# A run for each problem and each set of parameters, until eps_i <= rtol |u|. A set may give B,
# theta, mu, omega, delta, loop (practical or basic) and p, a limit on the degree; {} is the
# default. The optimum is exact up to exact_size, and a certified lower bound beyond.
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
