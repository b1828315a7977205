# `size` is the largest N for the fixed families. A search redraws nodes of a random tree, and
# keeps the changes that bring it nearer to breaking the bound.
h_tree:
  families: [x^0.6, x^1.5, layer, wave, decoy chain, late drops, twin chains, random]
  size: 300
  random_trees: 40
  random_size: 40
  searches: 2
  search_size: 16
  search_steps: 100
hp_tree:
  families: [x^0.6, x^1.5, layer, wave, decoy chain, late drops, twin chains, false start, random]
  size: 200
  random_trees: 40
  random_size: 40
  searches: 2
  search_size: 16
  search_steps: 100
nearbest_ratio:
  B: [1.1, 1.5, 2, 3, 4]
  families: [x^0.6, x^1.5, layer, wave, late drops, twin chains, false start, random]
  size: 200
  random_trees: 30
  random_size: 40
  searches: 1  # for each B
  search_size: 16
  search_steps: 40
h_tree_cost:
  sizes: [256, 1024, 4096]
# The sizes N for each kind of tree.
nearbest_cost:
  balanced: [1024, 4096, 16384, 65536, 262144]
  chain: [512, 1024, 2048, 4096, 8192]
  x^0.6: [512, 1024, 2048, 4096]
multiple_roots:
  roots: [2, 3, 5, 6]
  families: [x^0.7, late drops, stubborn root, random]
  size: 80
  random_trees: 8
  random_size: 40
lacunary:
  levels: [1, 2, 3, 4]
# A run ends at the size or at the tolerance, whichever comes first.
power_function:
  alpha: [0.6, 0.7, 0.9]
  size: 1000
  tolerance: 1.0e-11
modified_error:
  size: 2000
modified_decay:
  levels: 60
lacunary_degree:
  levels: [1, 2, 3, 4]
error_ratio:
  alpha: 0.7
  levels: 14
  degrees: 8
