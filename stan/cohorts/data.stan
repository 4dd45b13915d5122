  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
  int<lower=0, upper=1> shrink;
  int<lower=0, upper=1> timing;
  int<lower=0, upper=1> has_cohort_noise;
  int<lower=0, upper=1> has_sd_noise;
  int<lower=0, upper=1> shares_sd_noise;

  int<lower=2> n_years;
  int<lower=1> n_steps;    // From each year to the next.
  int<lower=2> n_ages;
  int<lower=1> n_groups;   // Sexes or areas.
  int<lower=1> n_series;   // Of limitation: one a group, or one for each band of ages or lengths.
  int<lower=2> n_surveys;  // One a year, or more where fish were caught in several seasons.
  int<lower=0> n_sources;
  int<lower=0> n_covariates;  // Their slopes: one each, or one for each group.
  int<lower=0> n_entry_covariates;
  int<lower=0, upper=1> n_responses;
  real<lower=0> time_step;
  array[n_years * n_groups] int<lower=1> step_before_entry;  // Past the end for the first year.
  matrix[n_groups, n_series] series_share;  // Averages the series that a group lives through.
  matrix[n_sources, max(n_sources - 1, 0)] source_contrasts;
  matrix[n_steps * n_series, n_covariates] covariates;
  matrix[n_years * n_groups, n_entry_covariates] entry_covariates;

  // Stretches of growth, as rows of the seasonal clock; see functions/observation.stan.
  int<lower=1> n_intervals;
  matrix[n_intervals, 3] interval_clock;
  array[n_intervals] int<lower=1, upper=n_groups> interval_group;
  matrix[(n_ages - 1) * n_groups, 3] first_year_clock;  // Since the first age.

  // The states of the cohorts, in the order of follow_cohorts, and the steps that lead to them.
  int<lower=1> longest_life;
  array[longest_life] int<lower=1> cohorts_at_step;
  int<lower=1> n_states;
  array[cohorts_at_step[1]] int<lower=1> entry;
  array[n_states - cohorts_at_step[1]] int<lower=1, upper=n_steps * n_series> step_limit;
  array[size(step_limit)] int<lower=1, upper=n_steps> step_year;
  array[size(step_limit)] int<lower=1, upper=n_intervals> step_interval;
  vector[size(step_limit)] step_tilt;  // How much of the year's tilt acts on this age.

  // Age classes, and with timing the growth from a state to the day of each.
  int<lower=1> n_classes;
  array[n_classes] int<lower=1, upper=n_states> class_state;
  array[n_classes] int<lower=1, upper=n_ages * n_groups> class_age;
  array[n_classes] int<lower=1, upper=n_groups> class_group;
  array[n_classes] int<lower=1, upper=n_steps * n_series> class_limit;
  array[n_classes] int<lower=1, upper=n_steps> class_year;
  array[n_classes] int<lower=1, upper=n_intervals> class_interval;
  vector[n_classes] class_tilt;
  matrix[n_classes, 3] class_day_sd;

  // Samples: the fish of one year, read age, season, group and source.
  int<lower=1> n_samples;
  vector<lower=0>[n_samples] n;
  vector[n_samples] sample_mean;
  vector<lower=0>[n_samples] ss;
  vector<lower=0, upper=1>[n_samples] is_whole;  // 1 for one fish or more.
  int<lower=1> n_sizes;
  vector<lower=0>[n_sizes] sizes;  // The distinct values of n.
  vector<lower=1>[n_sizes] size_repeats;
  array[n_samples] int<lower=1, upper=n_surveys> sample_survey;
  array[n_samples] int<lower=1> sample_source;
  array[n_samples] int<lower=1> sample_cell;
  int<lower=1> n_catches;  // A catch is the samples that differ only in their group.
  array[n_samples] int<lower=1, upper=n_catches> sample_catch;
  array[n_catches] int<lower=1, upper=n_samples> last_group;
  vector[n_samples] typical_length;  // A smooth mean length at the sample's age,
  vector[n_samples] relative_size;   // and the same less that of all fish.

  // A column of components for each sample; none where each sample is one age class.
  int<lower=0> n_components;
  array[n_components * n_samples] int<lower=1, upper=n_classes> component_class;
  matrix<lower=0>[n_components, n_samples] component_share;

  // Cells, by visit; see cohort_residuals_lpdf.
  int<lower=1> n_cells;
  array[n_cells] int<lower=1, upper=n_samples> last_sample;
  int<lower=1> most_visits;
  array[most_visits] int<lower=1> cohorts_at_visit;
  int<lower=1> n_gaps;
  vector<lower=0>[n_gaps] gaps;  // Times since a cohort's last cell, or a step before it entered.
  array[n_cells] int<lower=1, upper=n_gaps> cell_gap;

  // Where each quantity stands in `level`,
  array[n_groups] int k_level_at;
  array[n_series] int linf_level_at;
  array[n_series] int linf_sd_level_at;
  array[n_groups] int first_age_mean_level_at;
  array[n_groups] int first_age_sd_level_at;
  array[1] int linf_before_level_at;
  array[n_responses] int first_age_response_level_at;
  array[n_covariates] int covariate_effect_level_at;
  array[n_entry_covariates] int entry_covariate_effect_level_at;
  array[cols(source_contrasts)] int source_offset_level_at;
  array[cols(source_contrasts)] int source_slope_level_at;
  // in `effect`,
  array[n_steps * n_series] int linf_at;
  array[n_steps * n_series] int linf_difference_at;
  array[n_steps * n_series] int linf_sd_at;
  array[n_steps] int linf_tilt_at;
  array[n_years * n_groups] int first_age_mean_at;
  array[n_years * n_groups] int first_age_mean_difference_at;
  array[n_years * n_groups] int first_age_sd_at;
  array[(n_ages - 1) * n_groups] int first_year_mean_at;
  array[(n_ages - 1) * n_groups] int first_year_mean_difference_at;
  array[(n_ages - 1) * n_groups] int first_year_sd_at;
  array[n_ages * n_groups] int age_misfit_at;
  array[n_ages * n_groups] int age_misfit_difference_at;
  array[n_ages * n_groups] int age_sd_misfit_at;
  array[n_ages * n_groups] int age_sd_misfit_difference_at;
  array[n_surveys] int year_effect_at;
  // in `spread`,
  int mean_noise_at;
  int sample_noise_at;
  int cohort_noise_at;
  int sd_noise_at;
  // and in `fraction`.
  int sd_noise_shared_at;
