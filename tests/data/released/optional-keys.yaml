# Every id, and the keys and forms that config.yaml does not use.
only: [h-tree, hp-tree, nearbest-ratio, nearbest-cost, multiple-roots, lacunary, power-function,
  assumptions, convergence, instance-optimality, rates, reduce-iterations-1d, estimator-1d,
  coefficients-1d, c3-1d, c3-growth, closure, estimator-2d, estimator-reduction,
  reduce-iterations-2d, error-bound, erratum-modified-error, erratum-lacunary-degree,
  erratum-error-ratio, erratum-green-function, erratum-exponents, erratum-degree-smoothing,
  fast-ratio, league, meshes-2d, nist, problem-files]
problem_files: [problems/unit-interval.toml, problems/gmsh.toml]
strategy_files: [strategy.py]
c3_growth:
  patterns: {square: [uniform]}
estimator_constants_2d:
  degrees: {slit: [1]}
catalogue_solves:
  problems: [smooth-1d, nist-1]
  special: [{problems: [nist-1], rtol: [1e-2], max_dofs: 5000, quadrature: 1e-3}]
league:
  problems: [{name: unit-interval.toml, tolerance: 1e-3}]
  grids:
    h: [{degree: [2], halvings: [1], theta: [0.3]}]
    p: [{degree: [2], halvings: [1], theta: [0.3]}]
    mavriplis: [{degree: [2], halvings: [1], theta: [0.3], rate: [1]}]
    houston-sueli: [{degree: [2], halvings: [1], theta: [0.3], ratio: [0.5], sobolev: [false]}]
    melenk-wohlmuth: [{degree: [2], halvings: [1], theta: [0.3], gamma_h: [4], gamma_p: [0.4]}]
    reference: [{degree: [2], halvings: [1], share: [0.5]}]
    geometric: [{degree: [2], halvings: [1], slope: [0.5], widen: [1]}]
