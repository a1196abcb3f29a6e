"""Checks of precipitation, which has zeros, long tails and no normal to subtract."""
