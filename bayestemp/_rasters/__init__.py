"""Elevation models and other rasters, in any projection, read by window."""
