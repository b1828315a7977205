enclosures:
  # How many random problems of each family. Each has 10 quantities in 1D, and 5 in 2D.
  problems:
    1D layers: 3
    1D level: 2
    1D rough: 1
    polygon: 2
    level: 1
    pure Neumann: 1
    materials: 1
    # These two are on curved domains, where a problem takes from 1 to 30 seconds.
    curved: 0
    floating: 0
    periodic: 1
    point source: 1
    jump: 1

published_quantities:
  # No benchmark is asked for a smaller rtol than this.
  least_rtol: 1.0e-3
