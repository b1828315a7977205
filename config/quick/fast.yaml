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
