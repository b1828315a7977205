league:
  problems:
    - {name: power-0.7, tolerance: 1.0e-6}
    - {name: interior-singularity, tolerance: 1.0e-8}
    - {name: layer-1e-6, tolerance: 1.0e-8}
    - {name: front, tolerance: 1.0e-8}
    - {name: oscillating, tolerance: 1.0e-8}
    - {name: lacunary, tolerance: 1.0e-8}
    - {name: l-shape, tolerance: 1.0e-5}
    - {name: interior-point, tolerance: 1.0e-4}
    - {name: peaked-square, tolerance: 1.0e-5}
    - {name: reaction-square, tolerance: 1.0e-4}
  rules:
    targets: 5
  grids:
    # The large steps of theta 0.8 and share 0.15 are for the ranking by cost.
    reference: [{share: [0.15, 0.33]}]
    melenk-wohlmuth: [{gamma_h: [4, 16], gamma_p: [0.1, 0.4]}, {theta: [0.8]}]
    mavriplis: [{rate: [0.5, 1], degree: [2, 3]}, {theta: [0.8]}]
    houston-sueli: [{ratio: [0.25, 0.5]}, {sobolev: [true], theta: [0.5, 0.8]}]
    geometric: [{slope: [0.3, 0.45, 0.7]}, {widen: [0.5]}, {halvings: [2]}]
    h: [{degree: [4, 6, 8]}, {degree: [6, 12], theta: [0.8]}]
    p: [{halvings: [0, 2, 4]}]
fast_ratio:
  problems:
    - {name: power-0.6, tolerance: 1.0e-10}
    - {name: power-0.7, tolerance: 1.0e-10}
    - {name: interior-singularity, tolerance: 1.0e-10}
    - {name: layer-1e-6, tolerance: 1.0e-10}
    - {name: front, tolerance: 1.0e-10}
    - {name: oscillating, tolerance: 1.0e-10}
    - {name: lacunary, tolerance: 1.0e-10}
    - {name: l-shape, tolerance: 1.0e-6}
    - {name: slit-singular, tolerance: 1.0e-6}
    - {name: interior-point, tolerance: 1.0e-6}
    - {name: peaked-square, tolerance: 1.0e-6}
