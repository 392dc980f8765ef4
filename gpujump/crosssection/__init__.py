"""What looks across the assets of a date: the market, betas, covariance, cojumps, q-values."""
