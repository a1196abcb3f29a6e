"""The variables of a network of stations, and the values that they can take."""

VARIABLES = ("tmin", "tmax")
LOWEST, HIGHEST = -90.0, 60.0  # °C; just beyond the world's records, -89.2 and 56.7
