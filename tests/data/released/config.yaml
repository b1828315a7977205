sweep: quick
seed: 2016
problem_files: []
strategy_files: []
only: [erratum-green-function]
green_function:
  degrees: [0, 1, 2, 3, 5, 8, 12]
