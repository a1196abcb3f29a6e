"""Where to simulate: sites and grids."""
