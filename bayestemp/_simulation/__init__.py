"""What the models' simulations share: the experiment, scenarios, forcing and conditioning."""
