"""The weather that all models use: the paper's estimator, noise, and the stations' dynamics."""
