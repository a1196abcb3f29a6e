"""Day-to-day weather: its covariance, its persistence, and its way from stations to places."""
