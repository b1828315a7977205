league:
  # Tolerances are true errors, relative, in the H1 seminorm.
  problems:
    - {name: power-0.7, tolerance: 1.0e-4}
    - {name: interior-singularity, tolerance: 1.0e-6}
    - {name: layer-1e-6, tolerance: 1.0e-6}
    - {name: lacunary, tolerance: 1.0e-6}
    - {name: l-shape, tolerance: 1.0e-3}
    - {name: peaked-square, tolerance: 1.0e-3}
  entrants: [fast, paper, reference, melenk-wohlmuth, mavriplis, houston-sueli, geometric, h, p]
  rules:
    targets: 4  # errors a factor √10 apart, of which the last is the tolerance
    max_ratio: 25  # a run ends once #D is this many times the optimum at the tolerance,
    max_steps: 1000  # or after this many steps,
    patience: 60  # or after this many in which the error falls by less than 10%
  wait_seconds: 20  # for one call of a user's strategy
  # A rival runs with every combination within each of its grids.
  grids:
    reference: [{share: [0.33]}]
    melenk-wohlmuth: [{gamma_h: [4, 16]}]
    mavriplis: [{rate: [1], degree: [2, 3]}]
    houston-sueli: [{ratio: [0.25]}, {sobolev: [true]}]
    geometric: [{slope: [0.45]}]
    h: [{degree: [4, 6]}, {degree: [6], theta: [0.8]}]
    p: [{halvings: [0, 2]}]
  # What the a priori grading is told: u is like r^exponent there, or needs elements of
  # this width, and falls like exp(-r / decay).
  features:
    power-0.7: [{at: [0], exponent: 0.7}]
    interior-singularity: [{at: [0.3333333333333333], exponent: 1.5}]
    layer-1e-6:
      - {at: [0], width: 1.6e-2, decay: 1.0e-3}
      - {at: [1], width: 1.6e-2, decay: 1.0e-3}
    front: [{at: [0.4], width: 0.02}]
    l-shape:
      - {at: [0, 0], exponent: 0.6667}
      - {at: [1, 0], exponent: 2}
      - {at: [1, 1], exponent: 2}
      - {at: [-1, 1], exponent: 2}
      - {at: [-1, -1], exponent: 2}
      - {at: [0, -1], exponent: 2}
    interior-point: [{at: [0.3333333333333333, 0.6], exponent: 1.25}]
    peaked-square: [{at: [0.4, 0.55], width: 0.25, decay: 0.04}]
# Solved at every power of ten from 1e-2 down to the tolerance.
fast_ratio:
  problems:
    - {name: power-0.7, tolerance: 1.0e-8}
    - {name: interior-singularity, tolerance: 1.0e-8}
    - {name: layer-1e-6, tolerance: 1.0e-8}
    - {name: front, tolerance: 1.0e-8}
    - {name: lacunary, tolerance: 1.0e-8}
    - {name: l-shape, tolerance: 1.0e-4}
    - {name: interior-point, tolerance: 1.0e-3}
    - {name: peaked-square, tolerance: 1.0e-4}
