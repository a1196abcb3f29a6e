"""Checks of a fit on its own: the sampler, and each field at stations left out."""
