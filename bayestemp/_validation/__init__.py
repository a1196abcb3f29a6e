"""Scoring simulated stations against their records."""
