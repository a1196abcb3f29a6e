"""A synthetic mountain network with known truth, and the demonstration made from it."""
