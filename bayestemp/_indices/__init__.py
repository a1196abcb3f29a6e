"""Yearly indices of an ensemble, and their uncertainty."""
