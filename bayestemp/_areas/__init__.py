"""Basins and bands of height: means of a grid over polygons.

`polygons.py` reads and names them, `overlay.py` measures their part of each cell, and `api.py`
makes places of those parts. `_places/parts.py` has their layout, and `_ensemble/areas.py`
simulates them.
"""
