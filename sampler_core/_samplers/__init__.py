"""The samplers. Each is a map from noise to weighted paths; ``symmetrize`` works on any of them."""
