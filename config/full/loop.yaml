loop:
  exact_size: 2000
  sweeps:
    - problems:
        [power-0.6, power-0.7, power-1.5, interior-singularity, layer-1e-4, front, variable-1d,
         oscillating, jump-1d]
      rtol: 1.0e-8
      parameters: [{}]
    - problems: [layer-1e-6]
      rtol: 1.0e-6
      parameters: [{}]
    - problems: [power-0.7, interior-singularity, layer-1e-4, variable-1d]
      rtol: 1.0e-6
      parameters:
        - {B: 1.1}
        - {B: 1.5, theta: 0.5}
        - {B: 4, mu: 0.2, theta: 1}
        - {omega: 2.05}
        - {omega: 5, mu: 0.6, delta: 1.0e-6}
        - {loop: basic}
    - problems: [power-0.7, front]
      rtol: 1.0e-4
      parameters: [{p: 3}, {p: 5}]
    - problems: [smooth-square]
      rtol: 1.0e-8
      parameters: [{}]
    - problems: [square, peaked-square]
      rtol: 1.0e-5
      parameters: [{}]
    - problems: [l-shape, l-shape-singular]
      rtol: 1.0e-4
      parameters: [{}]
    - problems: [slit, slit-singular]
      rtol: 1.0e-3
      parameters: [{}]
    - problems: [square, peaked-square, l-shape-singular]
      rtol: 2.0e-3
      parameters:
        - {B: 1.1}
        - {B: 1.5, theta: 0.5}
        - {B: 4, mu: 0.2, theta: 0.9}
        - {omega: 2.05}
        - {omega: 5, mu: 0.6, delta: 1.0e-6}
        - {loop: basic}
    - problems: [l-shape]
      rtol: 2.0e-3
      parameters: [{p: 2}, {p: 3}]
    - problems: [square, l-shape-singular]
      rtol: 1.0e-2
      parameters: [{theta: 0.2}]
    - problems: [l-shape-singular]
      rtol: 2.0e-3
      max_dofs: 300000
      parameters: [{theta: 1}]
loop_hard_cases:
  B: [1.1, 1.5, 2, 4, 16]
  level: [12, 22]
  trials: 100
fixed_count:
  problems: [two-materials, variable-1d, jump-1d, layer-1e-2, front, power-1.5]
  theta: [0.2, 0.5, 0.8, 1]
  rtol: 1.0e-4
stopping_rule:
  problems: [two-materials, variable-1d, jump-1d, layer-1e-2, front, power-1.5]
  theta: [0.2, 0.5, 0.8, 1]
  rtol: 1.0e-4
estimator_decay:
  p: [1, 2, 3, 4, 6, 8, 12]
  theta: [0.2, 0.5, 0.8, 1]
loop_assumptions:
  sweeps:
    - problems: [power-0.7, interior-singularity, front, variable-1d, jump-1d, layer-1e-2]
      rtol: 1.0e-8
      partitions: 40
      bisections: 30
      p: 10
    - problems: [smooth-square, peaked-square, l-shape, l-shape-singular, slit-singular]
      rtol: 3.0e-4
      partitions: 12
      bisections: 20
      p: 3
dropped_exponents:
  source: [1.0e-6, 1.0e-3, 1, 1.0e+3, 1.0e+6]
