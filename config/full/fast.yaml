catalogue_solves:
  factors: [1000000, 10000, 100, 1, 0.01]
  max_dofs: 1000000
  special:
    - problems: [nist-1, nist-2-225, nist-2-270, nist-2-315, nist-2-360, nist-4-mild, nist-4-sharp]
      rtol: [1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4, 1.0e-5, 1.0e-6]
    - problems: [reaction-square, nist-9-mild, nist-9-well]
      rtol: [1.0e-2, 1.0e-4, 1.0e-6]
    - problems: [nist-11, nist-12]
      rtol: [1.0e-1, 1.0e-2, 1.0e-3]
    - problems: [nist-9-steep, nist-9-asymmetric]
      rtol: [1.0e-1, 1.0e-3]
    # No reference for this one is within reach, so its bound is reported but not judged.
    - problems: [nist-5]
      rtol: [0.5, 1.0e-1, 1.0e-2, 1.0e-3]
      finest_reference: 1.0e-2
    # Singular along a line, where the quadrature of the true error converges slowly.
    - problems: [nist-10-mild]
      rtol: [1.0e-2, 1.0e-4, 1.0e-6]
      max_dofs: 30000
      quadrature: 5.0e-3
    - problems: [nist-10-strong, nist-10-slanted]
      rtol: [1.0e-2, 1.0e-4]
      max_dofs: 30000
      quadrature: 5.0e-3
    - problems: [nist-7]
      rtol: [0.1]
      max_dofs: 30000
      quadrature: 5.0e-3

sharp_terms:
  half_waves: [2, 3, 4, 5, 6, 7, 8, 10]
  p: [1, 2, 3, 4, 5, 6]

narrow_features:
  problems:
    1D peak: 500
    1D front: 500
    1D box: 2600
    1D film: 2600
    1D soft film: 200
    1D sink: 2600
    2D peak: 130
    2D well: 130
    2D box: 80
    2D strip: 300
    2D slanted strip: 60
    2D film: 300
    2D front: 12
    2D boundary: 160
