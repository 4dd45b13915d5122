"""Yearly limitation of growth, as the models of cohorts and of annuli share it."""
