// Growth from tag returns. A fish released at length l grows, over the time t at liberty, by
// (linf - l)(1 - exp(-k t)) on average (Fabens). Both its lengths are measured with error.
// Lengths are in units of their mean.
functions {
#include functions/priors.stan
#include functions/increment.stan
}
data {
#include tags/data.stan
  vector[7] linf_prior;
  vector[7] k_prior;
  vector[7] spread_prior;
  vector[7] measurement_sd_prior;
}
transformed data {
  matrix[24, 2] rule = stretched_rule();
}
parameters {
  real linf_raw;
  real k_raw;
  real spread_raw;
  real measurement_sd_raw;
}
transformed parameters {
  real linf = from_raw(linf_raw, linf_prior);
  real k = from_raw(k_raw, k_prior);
  real spread = from_raw(spread_raw, spread_prior);
  real measurement_sd = from_raw(measurement_sd_raw, measurement_sd_prior);
}
model {
  if (use_priors) {
    target += raw_prior_lpdf(linf_raw | linf_prior);
    target += raw_prior_lpdf(k_raw | k_prior);
    target += raw_prior_lpdf(spread_raw | spread_prior);
    target += raw_prior_lpdf(measurement_sd_raw | measurement_sd_prior);
  }
  if (use_likelihood) {
    // Growth.
    vector[N] decay = exp(-k * elapsed);
    vector[N] fabens = (linf - release) .* (1 - decay);
    vector[N] own_spread = rep_vector(spread, N);
#include tags/likelihood.stan
  }
}
