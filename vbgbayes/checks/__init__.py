"""Is a fit good, and which model is better: LOO, predictive checks and refits."""
