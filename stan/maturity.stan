// A logistic ogive of maturity by length or age x. Half of the fish are mature at x50, and 95% at
// x50 + width. Formulas may put terms and group effects on the logs of both.
functions {
#include functions/prior_vectors.stan
#include functions/terms.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
#include terms/data.stan

  // Sets of fish with the same x and terms. With weights, their numbers are effective ones.
  int<lower=1> sets;
  array[sets] int<lower=1, upper=n_patterns> pattern;
  vector[sets] x;
  vector<lower=0>[sets] n;
  vector<lower=0>[sets] n_mature;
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
    vector[sets] x50 = value[1][pattern];
    vector[sets] width = value[2][pattern];
    vector[sets] log_odds = log(19) * (x - x50) ./ width;
    target += dot_product(n_mature, log_odds) - dot_product(n, log1p_exp(log_odds));
  }
}
