// One time step of stochastic von Bertalanffy growth, for many cohorts at once.
// `kept` is exp(-k dt): the share of the distance to the asymptote that remains after the step.

// Mean length after the step. Without `shrink`, a mean above the asymptote stays where it is.
vector grow_mean(vector mean_length, vector linf, real kept, int shrink) {
  vector[rows(mean_length)] growth = (1 - kept) * (linf - mean_length);
  if (shrink) return mean_length + growth;
  else return mean_length + fmax(growth, 0);
}

// Variance of length after the step. It tends to `linf_variance`.
vector grow_variance(vector variance_length, vector linf_variance, real kept) {
  return square(kept) * variance_length + (1 - square(kept)) * linf_variance;
}
