"""The terrain model's precipitation: a third normal score, cut off below a threshold.

At a place x, on a day t whose day of the year is d, with z(x,t) made as temperature's is,

    wet if  z > −a(x,d)                 so the chance of a wet day is Φ(a)
    P(x,t) = 1 mm + m(x,d) E^c / Γ(1 + c),    E = log Φ(a) − log Φ(−z)

On wet days E is exponential, so the excess over 1 mm is Weibull with mean m and shape 1 / c.

| Term               | Is                                                | In              |
|--------------------|---------------------------------------------------|-----------------|
| a, log m, c        | harmonics, whose coefficients are fields          | `seasons.py`    |
| P                  | these equations, with drizzle and limits          | `margins.py`    |
|                    | and the same for many places, fast                | `kernel.py`     |
| the gauges' scores | more series of the stations' joint autoregression | `scores.py`     |
|                    | tied together as wet days are                     | `occurrence.py` |
| z                  | a blend of those, and noise                       | `simulation.py` |
"""
