"""What every model shares: settings, running Stan, the Fit and its file."""
