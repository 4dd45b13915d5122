// The length-weight relation W = q L^r with lognormal errors, where formulas put terms and group
// effects on log q and r. x and y are the logs of length and mass over their geometric means.
functions {
#include functions/prior_vectors.stan
#include functions/terms.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
#include terms/data.stan

  // Each pattern's own least-squares line, which is all that the likelihood needs.
  vector<lower=0>[n_patterns] n;
  vector[n_patterns] mean_x;
  vector[n_patterns] mean_y;
  vector<lower=0>[n_patterns] ss_x;
  vector[n_patterns] slope;
  real<lower=0> residual_ss;
  // At x = pivot, y is log q + lift whatever r is.
  real pivot;
  real lift;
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
    vector[n_patterns] q = value[1];
    vector[n_patterns] r = value[2];
    real sigma = coefficient[3];
    real ss = residual_ss + dot_product(n, square(mean_y - log(q) - lift - r .* (mean_x - pivot)))
              + dot_product(ss_x, square(slope - r));
    target += -0.5 * ss / square(sigma) - sum(n) * (log(sigma) + 0.5 * log(2 * pi()));
  }
}
