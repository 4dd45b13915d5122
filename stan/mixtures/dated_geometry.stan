// The sampler's geometry. `raw` holds the scalars, the season, the gear and the standard normal
// deviations of the cohorts' strengths, all unbounded.
vector[n_raw] raw = centre + stretch * z;
// The data fix the length at a usual age far better than linf, so that is sampled.
raw[at_linf] -= log1m_exp(-usual_age * from_raw(raw[at_k], prior[at_k]));
// Three variances add up to what the data fix, so they are sampled nearly on their own scale.
vector[3] variance_raw = 4 * raw[at_variance];
raw[at_variance] = 0.5 * log(log1p_exp(variance_raw) / 4);
real log_jacobian = sum(log_inv_logit(variance_raw) - 2 * raw[at_variance]);
vector[n_values] value;
for (i in 1:n_values) value[i] = from_raw(raw[i], prior[i]);
// Old cohorts merge in length, so the data fix a cohort's strength against that of all older fish
// together. That contrast is sampled: each cohort is shifted by earlier ones, with no Jacobian.
vector[n_cohorts] deviation = tail(raw, n_cohorts);
if (use_likelihood) {
  real spread = value[at_recruitment_sd] + 1e-6;
  real youngest_share = -expm1(-value[at_mortality] / n_spawnings);
  vector[n_cohorts - 2] pull
    = log1p(youngest_share * expm1(spread * deviation[2:(n_cohorts - 1)])) / spread;
  deviation += append_row(0, cumulative_sum(append_row(deviation[1], pull)));
}

vector[2 * seasonal] season_raw = segment(raw, n_values + 1, 2 * seasonal);
vector[n_gear_raw] gear_raw = segment(raw, n_values + 2 * seasonal + 1, n_gear_raw);
#include observation/parameters.stan
if (at_l50 > 0) {
  l50 = value[at_l50];
  l95 = l50 * (1 + value[at_selection_range]);
  gear_centre = l50 + (l95 - l50) * step_centre;
  gear_width = (l95 - l50) * step_width;
}
