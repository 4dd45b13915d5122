"""From a survey's fish to samples on the grid of years and ages."""
