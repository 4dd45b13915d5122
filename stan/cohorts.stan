// Stochastic von Bertalanffy growth of cohorts, with limitation that varies by year, as surveys
// see it. docs/models.md gives the equations; cohorts_plain.stan states the default model with
// plain loops. Lengths are divided by their overall mean.
//
// Vectors by year or age hold one group after another. The sampler moves in coordinates of its own
// (cohorts/geometry.stan, which a reader can skip). They arrive here as four stacked vectors,
// `level`, `effect`, `spread` and `fraction`, and the data `<name>_at` say where each quantity
// stands in them. What is switched off points at a zero.
functions {
#include functions/priors.stan
#include functions/prior_vectors.stan
#include functions/growth.stan
#include functions/series.stan
#include functions/sparse.stan
#include functions/observation.stan
#include functions/cells.stan
}
data {
#include cohorts/data.stan
#include observation/data.stan
#include cohorts/prior_data.stan
#include cohorts/geometry_data.stan
}
parameters {
  vector[n_spreads + n_fractions] pooling_raw;
  vector[n_levels + n_observation] level_z;
  vector[n_coordinates] effect_z;
}
transformed parameters {
#include cohorts/geometry.stan
#include observation/parameters.stan

  // The growth curve, averaged over the years.
  vector[n_groups] k = level[k_level_at];
  vector[n_series] linf_level = level[linf_level_at];
  vector[n_series] linf_sd_level = level[linf_sd_level_at];
  vector[n_groups] first_age_mean_level = level[first_age_mean_level_at];
  vector[n_groups] first_age_sd_level = level[first_age_sd_level_at];
  vector[n_responses] first_age_response = level[first_age_response_level_at];
  real linf_before = level[linf_before_level_at[1]];
  vector[n_covariates] covariate_effect = level[covariate_effect_level_at];
  vector[n_entry_covariates] entry_covariate_effect = level[entry_covariate_effect_level_at];

  // Limitation: the length toward which fish grow from one year to the next, and its SD.
  vector[n_steps * n_series] linf
      = each_repeated(linf_level, n_steps) + effect[linf_at] + effect[linf_difference_at];
  vector[n_steps * n_series] linf_sd
      = each_repeated(linf_sd_level, n_steps) .* exp(effect[linf_sd_at]);
  vector[n_steps] linf_tilt = effect[linf_tilt_at];
  if (n_covariates > 0) linf += covariates * covariate_effect;

  // Cohorts enter at the first age, or in the first year about a constant-limitation curve.
  vector[n_years * n_groups] first_age_mean
      = each_repeated(first_age_mean_level, n_years) + effect[first_age_mean_at]
        + effect[first_age_mean_difference_at];
  vector[n_years * n_groups] first_age_sd
      = each_repeated(first_age_sd_level, n_years) .* exp(effect[first_age_sd_at]);
  vector[(n_ages - 1) * n_groups] first_year_mean;
  vector[(n_ages - 1) * n_groups] first_year_sd;
  if (n_entry_covariates > 0) first_age_mean += entry_covariates * entry_covariate_effect;
  if (n_responses > 0) {
    // They have lived through the year before too, and show a share of its extra growth.
    vector[n_steps * n_series] deviation = linf - each_repeated(linf_level, n_steps);
    if (n_entry_covariates > 0) deviation -= covariates * covariate_effect;
    first_age_mean += each_repeated(-first_age_response[1] * expm1(-time_step * k), n_years)
                      .* append_row(deviation, 0)[step_before_entry];
  }
  {
    vector[rows(first_year_mean)] retained
        = exp(-each_repeated(k, n_ages - 1) .* (first_year_clock * season));
    first_year_mean
        = grow(each_repeated(first_age_mean_level, n_ages - 1),
                each_repeated(series_share * linf_level + linf_before, n_ages - 1), retained, 1)
          + effect[first_year_mean_at] + effect[first_year_mean_difference_at];
    first_year_sd
        = sqrt(grow(each_repeated(square(first_age_sd_level), n_ages - 1),
                     each_repeated(series_share * square(linf_sd_level), n_ages - 1),
                     square(retained), 1))
          .* exp(effect[first_year_sd_at]);
  }

  // Lasting departures of mean and log SD from the curve.
  vector[n_ages * n_groups] age_misfit = effect[age_misfit_at] + effect[age_misfit_difference_at];
  vector[n_ages * n_groups] age_sd_misfit
      = effect[age_sd_misfit_at] + effect[age_sd_misfit_difference_at];

  // The errors of surveys.
  vector[n_surveys] year_effect = effect[year_effect_at];
  vector[n_sources] source_offset;
  vector[n_sources] source_slope;
  real mean_noise = spread[mean_noise_at];
  real sample_noise = spread[sample_noise_at];
  real cohort_noise = spread[cohort_noise_at];
  real sd_noise = spread[sd_noise_at];
  real sd_noise_shared = fraction[sd_noise_shared_at];
  if (n_sources > 0) {
    source_offset = source_contrasts * level[source_offset_level_at];
    source_slope = source_contrasts * level[source_slope_level_at];
  }
}
model {
  if (use_priors) {
#include cohorts/priors.stan
  }
  if (use_likelihood) {
    // Growth. Over an interval, a cohort retains exp(-k t) of its distance to the year's limit.
    vector[n_intervals] retained = exp(-k[interval_group] .* (interval_clock * season));
    vector[n_intervals] variance_retained = square(retained);
    vector[n_steps * n_series] linf_variance = square(linf_sd);
    vector[n_states] mean_length = follow_cohorts(
        append_row(first_age_mean, first_year_mean)[entry],
        linf[step_limit] + linf_tilt[step_year] .* step_tilt,
        retained[step_interval], cohorts_at_step, shrink);
    vector[n_states] variance_length = follow_cohorts(
        square(append_row(first_age_sd, first_year_sd)[entry]), linf_variance[step_limit],
        variance_retained[step_interval], cohorts_at_step, 1);

    // What a survey sees. An age class is the fish of one group and true age on a sample's day.
    vector[n_classes] class_mean = mean_length[class_state];
    vector[n_classes] class_variance = variance_length[class_state];
    vector[n_samples] expected_mean;
    vector[n_samples] expected_variance;
    if (timing) {
      vector[n_classes] limit = linf[class_limit] + linf_tilt[class_year] .* class_tilt;
      class_mean = grow(class_mean, limit, retained[class_interval], shrink);
      // Fish that were caught over several days differ by their growth in that time too.
      class_variance
          = grow(class_variance, linf_variance[class_limit], variance_retained[class_interval], 1)
            + square(k[class_group] .* (limit - class_mean) .* (class_day_sd * season));
    }
    class_mean += age_misfit[class_age];
    class_variance .*= exp(2 * age_sd_misfit)[class_age];
    if (n_gear_steps > 0) {
      array[3] vector[n_classes] caught
          = through_gear(class_mean, class_variance, step_weight, gear_centre, gear_width);
      class_mean = selected_mean(caught);
      class_variance = selected_variance(caught);
    }
    if (lower_limit > 0 || upper_limit > 0) {
      array[3] vector[n_classes] legal
          = within_limits(class_mean, class_variance, lower_limit, upper_limit);
      class_mean = selected_mean(legal);
      class_variance = selected_variance(legal);
    }
    if (n_components > 0) {
      // Misread ages and fish without a group make a sample a mixture of age classes.
      vector[n_classes] mean_square = class_variance + square(class_mean);
      expected_mean = columns_dot_product(
          component_share, to_matrix(class_mean[component_class], n_components, n_samples))';
      expected_variance = columns_dot_product(
          component_share, to_matrix(mean_square[component_class], n_components, n_samples))'
          - square(expected_mean);
    } else {
      expected_mean = class_mean;
      expected_variance = class_variance;
    }
    expected_mean += year_effect[sample_survey] .* typical_length;
    if (n_sources > 0) {
      expected_mean += source_offset[sample_source] + source_slope[sample_source] .* relative_size;
    }

    // The likelihood of the samples' means. A cell is all samples of one year and age: they share
    // mean_noise, and the cells of a cohort share its deviation.
    vector[n_cells] gap_score = rep_vector(0, n_cells);
    vector[n_cells] gap_information = rep_vector(0, n_cells);
    {
      vector[n_samples] residual = sample_mean - expected_mean;
      vector[n_samples] error_variance = expected_variance ./ n;
      vector[n_cells] cell_residual;
      vector[n_cells] cell_variance;
      if (n_samples > n_cells) {
        vector[n_samples] precision = inv(error_variance + square(sample_noise));
        cell_variance = inv(sum_runs(precision, last_sample));
        cell_residual = sum_runs(precision .* residual, last_sample) .* cell_variance;
        target += within_cells_lpdf(residual | precision, cell_residual, cell_variance);
        cell_variance += square(mean_noise);
        if (shares_sd_noise && n_groups > 1) {
          vector[n_catches] catch_mean
              = sum_runs(precision .* expected_mean, last_group) ./ sum_runs(precision, last_group);
          vector[n_samples] gap = expected_mean - catch_mean[sample_catch];
          gap_score = sum_runs(precision .* gap .* residual, last_sample);
          gap_information = sum_runs(precision .* square(gap), last_sample);
        }
      } else {
        cell_variance = error_variance + (square(sample_noise) + square(mean_noise));
        cell_residual = residual;
      }
      if (has_cohort_noise) {
        target += cohort_residuals_lpdf(cell_residual | cell_variance,
                                        exp(-mean(k) * gaps)[cell_gap], cohort_noise, cohorts_at_visit);
      } else {
        target += normal_lpdf(cell_residual | 0, sqrt(cell_variance));
      }
    }
    // And of the scatter of the fish about those means.
    if (shares_sd_noise) {
      target += shared_scatter_lpdf(ss | n, expected_variance, sd_noise, sd_noise_shared, gap_score,
                                    gap_information, sizes, size_repeats, is_whole, sample_cell,
                                    last_sample);
    } else if (has_sd_noise) {
      target += noisy_scatter_lpdf(ss | n, expected_variance, sd_noise, sizes, size_repeats);
    } else {
      target += scatter_lpdf(ss | n, expected_variance);
    }
    target += -0.5 * sum(log(n));
  }
}
