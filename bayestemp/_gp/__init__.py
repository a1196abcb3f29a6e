"""Matérn Gaussian processes, which carry the stations' estimates of a field to every place.

Once centred and scaled, the estimate at station s is

    y(s) = x(s)·β + f(s) + a(s) g(s) + c + ε(s)

    x·β   the mean: a constant and covariates, whose slopes β have a normal prior
    f     a Matérn field with variance σ², smoothness ν, and a range in km and along each axis
    a g   the nugget: a short Matérn 3/2 field g, of size a(s) = τ exp(γ · roughness(s))
    c, ε  the sampling error that all stations share, and each one's own

The fields of one process share their hyperparameters θ, which have a normal prior. All the terms
are normal given θ, so they are marginalised and only θ is sampled.

The model        `pymc_model.py`          as a PyMC model; start here
                 `process.py`             its data, the entries of θ, and the dense covariance of y
                 `matern.py`              the correlation of f
Its likelihood   `density.py`             log p(y | θ), and its gradient
                 `pairs.py`               the covariance of pairs of stations, and its chain rule
                 `solvers.py`             the exact linear algebra
                 `vecchia.py`             the same from nearest neighbours, for large networks
Sampling θ       `sampling.py`            the chains, and what is done if they mix badly
                 `reparameterisation.py`  the coordinates φ in which they move
                 `approximation.py`       a normal approximation, to start and scale them
                 `nuts.py`, `stacks.py`   PyMC's sampler, and what differs between its versions
Given θ          `draws.py`               a draw of all fields, as a function of place
                 `features.py`            its prior path, of random Fourier features
                 `sums.py`                its sums at many places
                 `mixture.py`             predictions of stations, pooled over draws of θ

`_fit/priors.py` makes the processes from a model file.
"""
