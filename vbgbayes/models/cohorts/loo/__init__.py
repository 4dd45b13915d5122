"""The likelihood of each cell and fish given all others."""
