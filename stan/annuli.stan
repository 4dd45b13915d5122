// The growth of single fish, from their lengths at each annulus. docs/models.md gives the equations.
// Lengths are divided by their overall mean.
//
// A fish's lengths are jointly normal. Fish that were caught in one year at one age form a set,
// and enter through their mean path and their scatter about it, so no parameter belongs to a fish.
// Dividing a path by the Cholesky factor of the covariance leaves one independent standard normal
// "innovation" an annulus: what the earlier annuli did not foretell.
functions {
#include functions/priors.stan
#include functions/prior_vectors.stan
#include functions/series.stan
#include functions/observation.stan
#include functions/cells.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
  int<lower=2> n_years;
  int<lower=2> n_ages;
  int<lower=1> n_groups;
  array[(n_ages - 1) * n_years] int step_year;  // The year of each later annulus of each cohort.

  // A path is the mean of a set, or a column of a square root of the scatter within sets.
  // Paths come in blocks of one group and one first annulus, which is 1 unless that is missing.
  int<lower=1> n_paths;
  matrix[n_ages, n_paths] path;
  array[n_paths] int path_cohort;  // By group; one past the last for the scatter.
  int<lower=1> n_blocks;
  array[n_blocks] int block_group;
  array[n_blocks, 2] int block_ages;  // The first and the last.
  array[n_blocks, 2] int block_paths;
  matrix[n_ages, n_blocks] block_fish;  // The number measured at each annulus.
  // The innovations of the means, sorted into cells of one group, year of growth and age.
  int<lower=1> n_means;
  array[n_means] int mean_at;
  vector[n_means] n;
  int<lower=1> n_cells;
  array[n_cells] int last_mean;
  vector[n_cells] is_later;  // 0 at the first annulus, where each cohort has its own mean.
  int<lower=0> n_scatter;
  array[n_scatter] int scatter_at;

  int<lower=0> n_covariates;
  matrix[n_years * n_groups, n_covariates] covariates;
  int<lower=0> n_entry_covariates;
  matrix[n_years * n_groups, n_entry_covariates] entry_covariates;
  int<lower=0> n_capture_terms;
  matrix[n_capture_terms, n_paths] capture_terms;  // Functions of the age at capture.
  int<lower=0> n_misfits;
  matrix[n_ages - 1, n_misfits] misfit_basis;  // Shapes that the growth curve cannot take.

  // Yearly series that sum to zero: the average of the groups, and contrasts between them.
  int<lower=0> n_series;
  matrix[n_series, n_groups] linf_loading;
  matrix[n_series, n_groups] first_age_mean_loading;
  matrix[n_years - 1, n_years] waves;  // See functions/series.stan.
  matrix[n_years - 1, 2] roughness;
  matrix[2, n_years - 1] ends;

  // All other parameters stand in one vector, `value`, and `<name>_at` says where.
  // See functions/prior_vectors.stan for its links and priors.
  int<lower=1> n_values;
  array[n_groups] int k_at, linf_at, first_age_mean_at, first_age_sd_at, shock_sd_at;
  int lasting_sd_at, measurement_sd_at, growth_noise_at, catch_noise_at, age_misfit_spread_at;
  array[n_series] int spread_at, persistence_at, transient_at;
  array[n_covariates] int covariate_effect_at;
  array[n_entry_covariates] int entry_covariate_effect_at;
  array[n_capture_terms] int capture_first_at, capture_growth_at;
  matrix[n_values, 4] value_link;
  vector[n_values] value_intercept, value_slope;
  int<lower=0> n_priors;
  matrix[n_priors, n_values] prior_subject;
  array[6] int<lower=0> family_count;
  vector[n_priors] prior_a, prior_b, prior_c;
  int<lower=0> n_pooled_levels;
  array[n_pooled_levels, n_groups] int pooled_level_at;
  vector[n_pooled_levels] group_scale;

  // The sampler's coordinates, which change nothing in the model.
  int<lower=1> n_free;
  vector[n_values + (n_years - 1) * n_series + n_misfits] centre;
  matrix[rows(centre), n_free] mixing;
  vector[n_groups] way_left;  // The share of linf that lies ahead of the usual fish.
  vector[n_values] as_growth;
  matrix[n_years, n_years - 1] year_basis;
  matrix[n_years - 1, n_series] information;  // In independent fish, roughly.
  row_vector[n_series] through_linf;
  vector[n_misfits] misfit_information;
}
transformed data {
  // Whether annulus i holds the growth up to annulus j, and how many years old that growth is.
  matrix[n_ages, n_ages] reaches;
  matrix[n_ages, n_ages] lag;
  row_vector[n_series] freedom = rep_row_vector(1, n_series);
  for (i in 1:n_ages) {
    for (j in 1:n_ages) {
      reaches[i, j] = i >= j;
      lag[i, j] = max(i - j, 0);
    }
  }
}
parameters {
  vector[n_free] z;
}
transformed parameters {
  vector[n_values] value;
  matrix[n_years, n_groups] linf;
  matrix[n_years, n_groups] first_age_mean;  // By the year in which the cohort hatched.
  vector[n_ages - 1] age_misfit = rep_vector(0, n_ages - 1);
  real log_prior;
  {
    vector[rows(centre)] raw = centre + mixing * z;
    // The data fix growth, so linf and what acts through it must rise as k falls.
    vector[n_values] log_stretch = -mean(raw[k_at]) * as_growth;
    vector[n_values] value_raw = head(raw, n_values) .* exp(log_stretch);
    value_raw[linf_at] = raw[linf_at] + log1p(way_left .* expm1(-raw[k_at]));
    value = linked(value_raw, value_link, value_intercept, value_slope);
    log_prior = linked_lpdf(value_raw | value_link) + sum(log_stretch);
    if (n_priors > 0) {
      vector[n_priors] subject = prior_subject * value;
      log_prior += priors_lpdf(subject | family_count, prior_a, prior_b, prior_c);
    }
    for (i in 1:n_pooled_levels) {
      log_prior += group_ratios_lpdf(value[pooled_level_at[i]] | group_scale[i]);
    }

    linf = rep_matrix(value[linf_at]', n_years);
    first_age_mean = rep_matrix(value[first_age_mean_at]', n_years);
    if (n_covariates > 0) {
      linf += to_matrix(covariates * value[covariate_effect_at], n_years, n_groups);
    }
    if (n_entry_covariates > 0) {
      first_age_mean
          += to_matrix(entry_covariates * value[entry_covariate_effect_at], n_years, n_groups);
    }
    real scatter = square(mean(value[shock_sd_at])) + square(value[measurement_sd_at]);
    // An effect is scaled by its SD given its spread: centred where the data are strong, and
    // non-centred where they are weak.
    if (n_series > 0) {
      row_vector[n_series] spread = value[spread_at]';
      row_vector[n_series] per_fish = through_linf * (square(expm1(-mean(value[k_at]))) / scatter)
                                      + (1 - through_linf) / square(mean(value[first_age_sd_at]));
      matrix[n_years - 1, n_series] precision = diag_post_multiply(information, per_fish)
                                                + rep_matrix(inv_square(spread), n_years - 1);
      matrix[n_years, n_series] series = year_basis * (
          to_matrix(segment(raw, n_values + 1, (n_years - 1) * n_series), n_years - 1, n_series)
          ./ sqrt(precision));
      linf += series * linf_loading;
      first_age_mean += series * first_age_mean_loading;
      log_prior += series_lpdf(series | spread, value[persistence_at]', value[transient_at]',
                               waves, roughness, ends, freedom) - 0.5 * sum(log(precision));
    }
    if (n_misfits > 0) {
      vector[n_misfits] precision
          = misfit_information / scatter + inv_square(value[age_misfit_spread_at]);
      vector[n_misfits] misfit = tail(raw, n_misfits) ./ sqrt(precision);
      age_misfit = misfit_basis * misfit;
      log_prior += normal_lpdf(misfit | 0, value[age_misfit_spread_at]) - 0.5 * sum(log(precision));
    }
  }
}
model {
  if (use_priors) target += log_prior;
  if (use_likelihood) {
    matrix[n_ages, n_years * n_groups + 1] expected;
    array[n_groups] matrix[n_ages, n_ages] covariance;
    array[n_groups] matrix[n_ages, n_ages] retained;
    matrix[n_ages, n_paths] innovation = rep_matrix(0, n_ages, n_paths);
    expected[:, n_years * n_groups + 1] = rep_vector(0, n_ages);
    for (g in 1:n_groups) {
      // A length is the sum of what is retained of the first length and of each year's step.
      real k = value[k_at[g]];
      real share = -expm1(-k);
      matrix[n_ages, n_ages] kept = reaches .* exp(-k * lag);
      vector[n_years] limit = share * linf[:, g];
      matrix[n_ages - 1, n_years] later
          = to_matrix(limit[step_year], n_ages - 1, n_years) + rep_matrix(age_misfit, n_years);
      vector[n_ages] step_sd
          = append_row(value[first_age_sd_at[g]], rep_vector(value[shock_sd_at[g]], n_ages - 1));
      vector[n_ages] lasting = value[lasting_sd_at] * (1 - kept[:, 1]);
      retained[g] = kept;
      expected[:, ((g - 1) * n_years + 1):(g * n_years)]
          = kept * append_row(first_age_mean[:, g]', later);
      covariance[g] = add_diag(tcrossprod(append_col(diag_post_multiply(kept, step_sd), lasting)),
                               square(value[measurement_sd_at]));
    }
    for (b in 1:n_blocks) {
      int young = block_ages[b, 1], old = block_ages[b, 2], g = block_group[b];
      int first = block_paths[b, 1], last = block_paths[b, 2];
      matrix[old - young + 1, old - young + 1] root
          = cholesky_decompose(covariance[g, young:old, young:old]);
      matrix[old - young + 1, last - first + 1] residual
          = path[young:old, first:last] - expected[young:old, path_cohort[first:last]];
      if (n_capture_terms > 0) {
        residual -= (retained[g, young:old]
                     * append_row(value[capture_first_at]',
                                  rep_matrix(value[capture_growth_at]', n_ages - 1)))
                    * capture_terms[:, first:last];
      }
      innovation[young:old, first:last] = mdivide_left_tri_low(root, identity_matrix(rows(root)))
                                          * residual;
      target += -dot_product(block_fish[young:old, b], log(diagonal(root)));
    }
    {
      // The fish of a set share catch_noise, and those of a cell share growth_noise.
      vector[n_ages * n_paths] stacked = to_vector(innovation);
      vector[n_means] residual = stacked[mean_at];
      vector[n_means] precision = inv(inv(n) + square(value[catch_noise_at]));
      vector[n_cells] cell_variance = inv(sum_runs(precision, last_mean));
      vector[n_cells] cell_residual = sum_runs(precision .* residual, last_mean) .* cell_variance;
      target += within_cells_lpdf(residual | precision, cell_residual, cell_variance);
      target += normal_lpdf(cell_residual | 0,
                            sqrt(cell_variance + square(value[growth_noise_at]) * is_later));
      if (n_scatter > 0) target += -0.5 * dot_self(stacked[scatter_at]);
      target += -0.5 * (sum(log(n)) + sum(n - 1) * log(2 * pi()));
    }
  }
}
