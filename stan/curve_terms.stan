// Growth curves whose parameters follow formulas. The family and the likelihood are those of
// curves.stan. Parameters are in the user's units, and lengths are divided by `length_scale`.
functions {
#include functions/priors.stan
#include functions/prior_vectors.stan
#include functions/terms.stan
#include functions/curve_shapes.stan
#include functions/length_errors.stan
#include functions/observation.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
#include terms/data.stan
#include curves/curve_data.stan
  real<lower=0> length_scale;
  int<lower=0, upper=2> gear_parameters;

  // Where the curve is needed.
  int<lower=1> places;
  vector[places] age;
  array[places] int<lower=1, upper=n_patterns> pattern;
#include curves/fish_data.stan
#include observation/data.stan
}
transformed data {
  // The order of the parameters. Those of the season and then of the gear follow, if there are any.
  int LINF = 1, K = 2, ORIGIN = 3, SHAPE = 4, SPREAD = 5, OLD_SPREAD = 6, NU = 7;
}
parameters {
#include terms/parameters.stan
}
transformed parameters {
#include terms/transforms.stan
  vector[2 * seasonal] season_raw;
  vector[gear_parameters] gear_raw;
  if (seasonal) season_raw = segment(coefficient, NU + 1, 2);
  if (gear_parameters > 0) gear_raw = segment(coefficient, NU + 2 * seasonal + 1, 2);
#include observation/parameters.stan
}
model {
  if (use_priors) target += terms_log_prior + observation_log_prior;
  if (use_likelihood) {
#include terms/values.stan
    vector[n_patterns] top = size_of(value[LINF] / length_scale, base);
    vector[n_patterns] shape = prior_on_power ? inv(value[SHAPE]) : value[SHAPE];

    // 1 - share^shape decays as exp(-k time) from the origin; for Gompertz, the log share does.
    vector[places] elapsed;
    if (seasonal) {
      vector[places] since = origin_is_t0 ? value[ORIGIN][pattern]
                                          : rep_vector(origin_is_L0 ? 0 : youngest, places);
      elapsed = growth_time(since, age, born, season);
    } else if (origin_is_t0 && varies[ORIGIN]) {
      elapsed = age - value[ORIGIN][pattern];
    } else if (origin_is_t0) {
      elapsed = age - coefficient[ORIGIN];
    } else {
      elapsed = age - (origin_is_L0 ? 0 : youngest);
    }
    vector[places] left = exp((-value[K])[pattern] .* elapsed);
    if (!origin_is_t0) {
      vector[n_patterns] log_share = log(
          origin_is_L0 ? size_of(value[ORIGIN] / length_scale, base) ./ top : value[ORIGIN]);
      left .*= (gompertz ? log_share : -expm1(shape .* log_share))[pattern];
    } else if (!reaches_zero) {
      left = -left;
    }
    // Before t0, size stays at zero.
    vector[places] share = gompertz ? exp(left) : fmax(1 - left, 1e-9);
    if (!bertalanffy && !gompertz) share = exp(log(share) ./ shape[pattern]);
    vector[places] curve = length_of(top[pattern] .* share, base);

    real spread_unit = constant_cv || log_errors ? 1 : length_scale;
    real spread = coefficient[SPREAD] / spread_unit;
    real nu = coefficient[NU];
    vector[places] sd_length;
    if (!one_sd) sd_length = (value[SPREAD] / spread_unit)[pattern];
    if (constant_cv) sd_length .*= curve;
    if (linear_sd) {
      sd_length = linear_in_length(curve, sd_length, (value[OLD_SPREAD] / spread_unit)[pattern],
                                   young_length, old_length);
    }
#include curves/likelihood.stan
  }
}
