"""From the samples to the Stan program's data, and from its draws back."""
