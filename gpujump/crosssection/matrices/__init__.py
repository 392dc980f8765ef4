"""Covariance matrices of one date: the estimators, their positive definite forms, their file."""
