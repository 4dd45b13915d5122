"""What follows from a fit's draws: lengths, growth, keys and forecasts."""
