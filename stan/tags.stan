// Growth from tag returns. A fish released at length l grows, over the time t at liberty, by
// (linf - l)(1 - exp(-k t)) on average (Fabens). Both its lengths are measured with error.
// Lengths are in units of their mean.
functions {
  #include functions/priors.stan
  #include functions/increment.stan
}
data {
  int<lower=1> N;                      // distinct returns
  vector<lower=0>[N] release;
  vector[N] increment;                 // length at recapture less length at release
  vector<lower=0>[N] elapsed;
  vector<lower=0>[N] count;
  int<lower=1, upper=3> family;        // 1 normal, 2 gamma, 3 lognormal
  int<lower=0, upper=2> power;         // variance: spread^2 if 0, else spread * mean^power
  real<lower=0> smallest_growth;       // floors that keep the densities finite
  real<lower=0> smallest_variance;
  real<lower=0> largest_cv2;
  vector[7] linf_prior;
  vector[7] k_prior;
  vector[7] spread_prior;
  vector[7] measurement_sd_prior;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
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
    vector[N] kept = exp(-k * elapsed);
    vector[N] fabens = (linf - release) .* (1 - kept);
    // Fish above linf do not grow, but error at release blurs who they are and rounds the corner.
    vector[N] blur = square(0.8 * measurement_sd * (1 - kept)) + square(smallest_growth);
    vector[N] growth = 0.5 * (fabens + sqrt(square(fabens) + blur)) + smallest_growth;
    // An error at release also shifts the expected growth, which leaves the share `kept` of it.
    vector[N] error_variance = square(measurement_sd) * (1 + square(kept)) + smallest_variance;
    vector[N] growth_variance;
    if (power == 0) growth_variance = rep_vector(square(spread), N);
    else if (power == 1) growth_variance = spread * growth;
    else growth_variance = spread * square(growth);

    if (family == 1) {
      vector[N] total = growth_variance + error_variance;
      vector[N] deviance = log(2 * pi() * total) + square(increment - fabens) ./ total;
      target += -0.5 * dot_product(count, deviance);
    } else {
      vector[N] cv2 = fmin(growth_variance ./ square(growth), largest_cv2);
      target += dot_product(count, noisy_increment_log_density(increment, growth, cv2,
                                                               error_variance, family == 3, rule));
    }
  }
}
