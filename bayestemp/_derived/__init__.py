"""Sunshine, humidity and evaporation, derived from an ensemble's temperature and precipitation.

`api.py` checks the ensemble, and `blocks.py` cuts it up for Dask. A block becomes `Conditions`,
from which `sunshine.py`, `humidity.py` and `evaporation.py` work, the first two with `noise.py`.
"""
