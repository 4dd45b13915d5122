"""The yearly update: what changed between two fits."""
