"""Bayesian fish growth in Python and Stan."""
