"""Where to simulate: sites, grids and the terrain around them."""
