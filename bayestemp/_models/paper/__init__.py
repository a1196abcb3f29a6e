"""The model of Kleiber, Katz and Rajagopalan (2013), with the paper's equation numbers.

For i = Tmin or Tmax, j the other, a place s and a day t, temperature is climate plus weather:

    Z_i(s,t) = β_i(s)·X_i(s,t) + W_i(s,t)                                             (1), (2)
    X_i(s,t) = (1, cos 2πt/365, sin 2πt/365, Z_j(s,t−1), Z_i(s,t−1), r_t)             (3)

The drift r runs from −1 to 1. `regression.py` estimates β at each station by least squares. Each
coefficient is then a Matérn Gaussian process, whose PyMC model is in `_gp/pymc_model.py`.

The innovations W are independent from day to day. Their covariance follows the day of the year d:

    Cov(W_i(x,t), W_j(y,t+1)) = 0                                                     (4)
    Cov(W_i(x,t), W_i(y,t))   = C_ii(x,y,d) + τ_i(x)² 1[x = y]                        (5)
    Cov(W_i(x,t), W_j(y,t))   = C_ij(x,y,d)                                           (6)

With K_λ(h) = exp(−h/λ), and k running over the stations that reported on day t, let

    S_i(x,t) = Σ_k K_λ(‖x − s_k‖) W_i(s_k,t) / Σ_k K_λ(‖x − s_k‖).

The paper's double sum over stations is then a product, which makes the matrix (7) of the C_ij
nonnegative definite. Without gaps, (9) and (10) together are (8).

    R̂_ij(x,y,t) = S_i(x,t) S_j(y,t)                                                   (9)
    Ĉ_ij(x,y,d) = Σ_t K_λt(‖d − d(t)‖) R̂_ij(x,y,t) / Σ_t K_λt(‖d − d(t)‖)             (10)
    τ̂_i(s_k)²   = the mean over d of σ̂_i(s_k,d)² − Ĉ_ii(s_k,s_k,d), or 0 if that is less  (11)

Here σ̂² is a station's own variance on that day of the year. `weather.py` has S and (11), and τ is
one more Gaussian process. Both models use (10), so it is in `_weather/estimator.py`.

`model.py` fits all this in that order, and `simulation.py` runs it forwards. Two things are added
to the paper: `steady_state.py` keeps a drawn autoregression stable, and `plausible.py` bounds its
mean.
"""
