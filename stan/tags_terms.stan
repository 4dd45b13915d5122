// Growth from tag returns as in tags.stan, where formulas put terms and group effects on the logs
// of linf, k and the spread. The data are in units of the mean length, and the terms in the user's.
functions {
#include functions/prior_vectors.stan
#include functions/terms.stan
#include functions/increment.stan
}
data {
#include tags/data.stan
#include terms/data.stan
  array[N] int<lower=1, upper=n_patterns> pattern;
  real<lower=0> length_scale;
  real<lower=0> spread_scale;
}
transformed data {
  matrix[24, 2] rule = stretched_rule();
}
parameters {
#include terms/parameters.stan
}
transformed parameters {
#include terms/transforms.stan
}
model {
  if (use_priors) target += terms_log_prior;
  if (use_likelihood) {
#include terms/values.stan
    vector[N] decay = exp(-value[2][pattern] .* elapsed);
    vector[N] fabens = (value[1][pattern] / length_scale - release) .* (1 - decay);
    vector[N] own_spread = value[3][pattern] / spread_scale;
    real measurement_sd = coefficient[4] / length_scale;
#include tags/likelihood.stan
  }
}
