  int<lower=1> n_levels;
  int<lower=0> n_spreads;  // Of the effects, and the noises.
  int<lower=0> n_fractions;  // Autocorrelations, and shares of a variance.

  // The priors; see functions/prior_vectors.stan. Each is on one of those values or, for a level
  // with groups, on their average.
  int<lower=0> n_priors;
  matrix[n_priors, n_levels + n_spreads + n_fractions] prior_subject;
  array[6] int<lower=0> family_count;
  vector[n_priors] prior_a;
  vector[n_priors] prior_b;
  vector[n_priors] prior_c;
  int<lower=0> n_pooled_levels;
  array[n_pooled_levels, n_groups] int pooled_level_at;
  vector<lower=0>[n_pooled_levels] group_scale;  // Of the log ratios between groups.

  // The effects that vary: first those that are independent, in blocks of one spread,
  int<lower=0> n_effects;
  int<lower=0> n_independent;
  array[n_independent] int independent_at;
  array[n_independent] int independent_spread_at;
  vector[n_independent] independent_freedom;  // Below 1 where they are constrained.
  // and then the series over the steps and over the entering years; see functions/series.stan.
  int<lower=0> n_step_series;
  array[n_steps * n_step_series] int step_series_at;
  array[3, n_step_series] int step_pooling_at;  // The spread, persistence and transient share.
  row_vector[n_step_series] step_freedom;
  matrix[n_steps - 1, n_steps] step_waves;
  matrix[n_steps - 1, 2] step_roughness;
  matrix[2, n_steps - 1] step_ends;
  int<lower=0> n_entry_series;
  array[n_years * n_entry_series] int entry_series_at;
  array[3, n_entry_series] int entry_pooling_at;
  row_vector[n_entry_series] entry_freedom;
  matrix[n_years - 1, n_years] entry_waves;
  matrix[n_years - 1, 2] entry_roughness;
  matrix[2, n_years - 1] entry_ends;
