"""The default model: a seasonal distribution at each place, and weather as normal scores.

For Tmin or Tmax at a place x, on a day t whose day of the year is d,

    T(x,t) = μ(x,d) + trend(x) t + σ(x,d) h(z(x,t); x,d)
    z(x,t) = √(1 − q(x,d)) u(x,t) + √q(x,d) η(x,t)

| Term                 | Is                                                  | In                  |
|----------------------|-----------------------------------------------------|---------------------|
| μ, trend, log σ      | harmonics, whose coefficients are fields            | `seasons.py`        |
| h                    | a skewed margin, whose four shapes are fields too   | `margins.py`        |
| u                    | a blend of the nearest stations' scores             | `simulation.py`     |
| the stations' scores | an autoregression of all stations together          | `autoregression.py` |
|                      | driven by the paper's estimator, drawn in runs      | `runs.py`           |
|                      | and kept standard normal                            | `normal_scores.py`  |
| q                    | the share that stations cannot tell; a field        | `nugget.py`         |
| η                    | noise on lattices                                   | `lattice.py`        |
|                      | that persists                                       | `persistence.py`    |

Each field is a Matérn Gaussian process, whose PyMC model is in `_gp/pymc_model.py`. `model.py` and
`weather.py` fit all this in order, and `plain_temperatures` in `daily_kernel.py` is the two
equations as code. `rain/` adds precipitation.
"""
