"""Model files, fitting, the fit and its file."""
