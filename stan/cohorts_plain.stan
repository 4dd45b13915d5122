// The default cohort model as one would first write it: the specification of cohorts.stan, which
// has the same posterior and is hundreds of times faster. Lengths are in the data's own unit.
functions {
  // Deviations from their average of a slow AR(1) series plus independent years, whatever its level.
  real series_lpdf(vector x, real spread, real rho, real transient) {
    int n = rows(x);
    matrix[n - 1, n] difference = rep_matrix(0, n - 1, n);
    matrix[n, n] covariance;
    for (t in 1:n) {
      for (u in 1:n) covariance[t, u] = (1 - transient) * rho ^ abs(t - u) / (1 - square(rho));
      covariance[t, t] += transient;
    }
    for (t in 1:(n - 1)) {
      difference[t, t] = -1;
      difference[t, t + 1] = 1;
    }
    return multi_normal_lpdf(difference * x | rep_vector(0, n - 1),
                             square(spread) * difference * covariance * difference');
  }
  vector summing_to_zero(vector free) {
    return append_row(free, -sum(free));
  }
}
data {
  int<lower=3> n_years;
  int<lower=4> n_ages;
  array[n_years, n_ages] real<lower=0> n;  // Fish in each cell; 0 where there are none.
  array[n_years, n_ages] real mean_length;
  array[n_years, n_ages] real<lower=0> ss;  // Their sum of squares about that mean.

  vector[n_ages] typical_length;  // A smooth mean length at age.
  vector[n_ages - 1] tilt_shape;  // From about -1 for the youngest step to 1 for the oldest.
  // Orthonormal patterns by age that no change of the growth curve could mimic.
  matrix[n_ages, n_ages - 3] misfit_patterns;
  matrix[n_ages, n_ages - 2] sd_misfit_patterns;

  // The centres of the priors, the mean length of all fish, and the scale of what acts through
  // linf: 3.5 times the way from that length to a rough linf.
  real k_guess, linf_guess, linf_sd_guess, first_mean_guess, first_sd_guess, scale, growth_scale;
}
parameters {
  real<lower=0> k, first_mean_level, first_sd_level, linf_sd_level;
  real<lower=first_mean_level> linf_level;
  real linf_before, first_age_response;
  vector[n_years - 2] linf_free, linf_sd_free, tilt_free;
  vector[n_years - 1] first_mean_free, first_sd_free;
  vector[n_ages - 1] first_year_effect, first_year_sd_effect;
  vector[n_years] year_effect;
  vector[n_ages - 3] misfit_weight;
  vector[n_ages - 2] sd_misfit_weight;
  real<lower=0> linf_spread, linf_sd_spread, linf_tilt_spread, first_age_mean_spread;
  real<lower=0> first_age_sd_spread, first_year_mean_spread, first_year_sd_spread;
  real<lower=0> year_effect_spread, age_misfit_spread, age_sd_misfit_spread;
  real<lower=0, upper=1> linf_persistence, linf_sd_persistence, linf_tilt_persistence;
  real<lower=0, upper=1> first_age_mean_persistence, first_age_sd_persistence;
  real<lower=0, upper=1> linf_transient, linf_sd_transient, linf_tilt_transient;
  real<lower=0, upper=1> first_age_mean_transient, first_age_sd_transient;
  real<lower=0> mean_noise, cohort_noise, sd_noise;
}
transformed parameters {
  vector[n_years - 1] linf = linf_level + summing_to_zero(linf_free);
  vector[n_years - 1] linf_sd = linf_sd_level * exp(summing_to_zero(linf_sd_free));
  vector[n_years - 1] linf_tilt = summing_to_zero(tilt_free);
  vector[n_years] first_age_mean = first_mean_level + summing_to_zero(first_mean_free)
      + first_age_response * (1 - exp(-k)) * append_row(0, linf - linf_level);
  vector[n_years] first_age_sd = first_sd_level * exp(summing_to_zero(first_sd_free));
  vector[n_ages] age_misfit = misfit_patterns * misfit_weight;
  vector[n_ages] age_sd_misfit = sd_misfit_patterns * sd_misfit_weight;
}
model {
  real p = exp(-k);
  real shape = 1 + 0.25 / square(sd_noise);
  matrix[n_years, n_ages] m, v;  // The mean and variance of length,
  matrix[n_years, n_ages] d, u;  // and of the cohort's deviation, given its cells so far.

  k ~ lognormal(log(k_guess), 1);
  linf_level ~ lognormal(log(linf_guess), 0.5);
  linf_sd_level ~ lognormal(log(linf_sd_guess), 0.75);
  first_mean_level ~ lognormal(log(first_mean_guess), 0.5);
  first_sd_level ~ lognormal(log(first_sd_guess), 0.75);
  linf_before ~ normal(0, 0.15 * scale);
  first_age_response ~ normal(0.5, 0.4);
  linf_spread ~ student_t(3, 0, 0.1 * growth_scale);
  linf_tilt_spread ~ normal(0, 0.1 * growth_scale);
  [first_age_mean_spread, first_year_mean_spread] ~ student_t(3, 0, 0.05 * scale);
  [linf_sd_spread, first_age_sd_spread, first_year_sd_spread] ~ student_t(3, 0, 0.25);
  year_effect_spread ~ student_t(3, 0, 0.02);
  age_misfit_spread ~ normal(0, 0.03 * scale);
  age_sd_misfit_spread ~ normal(0, 0.15);
  [linf_persistence, linf_sd_persistence, linf_tilt_persistence] ~ beta(2, 1.5);
  [first_age_mean_persistence, first_age_sd_persistence] ~ beta(2, 1.5);
  [linf_transient, linf_sd_transient, linf_tilt_transient] ~ beta(1.5, 1.5);
  [first_age_mean_transient, first_age_sd_transient] ~ beta(1.5, 1.5);
  mean_noise ~ gamma(2, 100 / scale);
  cohort_noise ~ gamma(2, 60 / scale);
  sd_noise ~ gamma(2, 20);

  summing_to_zero(linf_free) ~ series(linf_spread, linf_persistence, linf_transient);
  summing_to_zero(linf_sd_free) ~ series(linf_sd_spread, linf_sd_persistence, linf_sd_transient);
  linf_tilt ~ series(linf_tilt_spread, linf_tilt_persistence, linf_tilt_transient);
  summing_to_zero(first_mean_free)
      ~ series(first_age_mean_spread, first_age_mean_persistence, first_age_mean_transient);
  summing_to_zero(first_sd_free)
      ~ series(first_age_sd_spread, first_age_sd_persistence, first_age_sd_transient);
  first_year_effect ~ normal(0, first_year_mean_spread);
  first_year_sd_effect ~ normal(0, first_year_sd_spread);
  year_effect ~ normal(0, year_effect_spread);
  misfit_weight ~ normal(0, age_misfit_spread);
  sd_misfit_weight ~ normal(0, age_sd_misfit_spread);

  for (t in 1:n_years) {
    for (a in 1:n_ages) {
      d[t, a] = 0;
      u[t, a] = (1 - square(p)) * square(cohort_noise);
      if (a == 1) {
        m[t, a] = first_age_mean[t];
        v[t, a] = square(first_age_sd[t]);
      } else if (t == 1) {
        real q = p ^ (a - 1);
        m[t, a] = q * first_mean_level + (1 - q) * (linf_level + linf_before)
                  + first_year_effect[a - 1];
        v[t, a] = (square(q * first_sd_level) + (1 - square(q)) * square(linf_sd_level))
                  * exp(2 * first_year_sd_effect[a - 1]);
      } else {
        m[t, a] = p * m[t - 1, a - 1]
                  + (1 - p) * (linf[t - 1] + linf_tilt[t - 1] * tilt_shape[a - 1]);
        v[t, a] = square(p) * v[t - 1, a - 1] + (1 - square(p)) * square(linf_sd[t - 1]);
        d[t, a] += p * d[t - 1, a - 1];
        u[t, a] += square(p) * u[t - 1, a - 1];
      }

      if (n[t, a] > 0) {
        real expected = m[t, a] + d[t, a] + age_misfit[a] + year_effect[t] * typical_length[a];
        real variance_seen = v[t, a] * exp(2 * age_sd_misfit[a]);
        real total = u[t, a] + variance_seen / n[t, a] + square(mean_noise);
        real gain = u[t, a] / total;
        real half = (n[t, a] - 1) / 2;
        real rate = (shape - 1) * variance_seen;
        mean_length[t, a] ~ normal(expected, sqrt(total));
        // ss is W times a chi-square on n - 1, and W is inverse gamma about variance_seen.
        target += shape * log(rate) - lgamma(shape) + lgamma(shape + half)
                  - (shape + half) * log(rate + ss[t, a] / 2);
        // The Kalman filter: what this cell says of the cohort's deviation.
        d[t, a] += gain * (mean_length[t, a] - expected);
        u[t, a] *= 1 - gain;
      }
    }
  }
}
