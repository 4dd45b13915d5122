"""Tables with a length, radius or increment at each annulus of each fish."""
