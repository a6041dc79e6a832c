"""Small-scale fading: the covariance of each pair, and the channels that are drawn from it."""
