h_tree:
  size: 1000
  random_trees: 300
  searches: 6
  search_steps: 300
hp_tree:
  size: 600
  random_trees: 300
  searches: 6
  search_steps: 300
nearbest_ratio:
  B: [1.1, 1.25, 1.5, 2, 3, 4]
  size: 600
  random_trees: 200
  search_steps: 300
h_tree_cost:
  sizes: [256, 1024, 4096, 16384]
nearbest_cost:
  balanced: [1024, 4096, 16384, 65536, 262144, 1000000]
  chain: [512, 1024, 2048, 4096, 8192, 20000]
  x^0.6: [512, 1024, 2048, 4096, 8192]
multiple_roots:
  families: [x^0.7, layer, late drops, stubborn root, random]
  size: 200
  random_trees: 50
lacunary:
  levels: [1, 2, 3, 4, 5]
power_function:
  alpha: [0.6, 0.7, 0.8, 0.9]
  size: 3000
lacunary_degree:
  levels: [1, 2, 3, 4, 5]
error_ratio:
  levels: 20
  degrees: 16
