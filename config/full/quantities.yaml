enclosures:
  problems:
    1D layers: 70
    1D level: 65
    1D rough: 15
    polygon: 20
    level: 12
    pure Neumann: 14
    materials: 16
    curved: 5
    floating: 2
    periodic: 12
    point source: 12
    jump: 12

published_quantities:
  least_rtol: 1.0e-10
