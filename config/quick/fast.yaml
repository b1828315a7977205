catalogue_solves:
  # Names from `hpafem problems`; all of them if empty.
  problems: []
  # Each problem is solved at these multiples of its own tolerance, up to 0.1.
  factors: [10000, 100]
  max_dofs: 200000
  # Where u is known, the relative accuracy of the true error.
  quadrature: 1.0e-4
  # Where it is not, no reference is computed to a smaller relative error than this.
  finest_reference: 1.0e-11
  # Tolerances and limits that replace the above for some problems.
  special:
    - problems: [nist-1, nist-2-225, nist-2-270, nist-2-315, nist-2-360]
      rtol: [1.0e-2, 1.0e-4, 1.0e-6]
    - problems: [nist-4-mild, nist-4-sharp]
      rtol: [1.0e-2, 1.0e-6]
    - problems: [nist-5, nist-11, nist-12]
      rtol: [0.1]
      finest_reference: 1.0e-2
    - problems: [nist-9-well]
      rtol: [1.0e-2]
    - problems: [nist-7, nist-9-steep, nist-9-asymmetric, nist-10-strong, nist-10-slanted]
      rtol: []

# Solutions with this many half waves, on fixed meshes with the degrees p.
sharp_terms:
  half_waves: [2, 3, 4, 10]
  p: [1, 2, 6]

narrow_features:
  # How many random problems of each family. The dearer a family's solves, the fewer it gets.
  problems:
    1D peak: 25
    1D front: 25
    1D box: 60
    1D film: 60
    1D soft film: 10
    1D sink: 60
    2D peak: 5
    2D well: 5
    2D box: 3
    2D strip: 15
    2D slanted strip: 3
    2D film: 15
    2D front: 1
    2D boundary: 8
