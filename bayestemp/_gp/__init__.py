"""Matérn Gaussian processes: density, sampling with PyMC, and draws as functions of place."""
