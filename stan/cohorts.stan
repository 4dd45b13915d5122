// Stochastic von Bertalanffy growth of cohorts, with limitation that varies by year.
// docs/cohorts.md gives the equations. Lengths are divided by their overall mean.
//
// Every yearly or age-wise series is a level plus a block of effects. The blocks are, in order:
// linf and log linf_sd (one block a group), the mean and log SD at the first age, the tilt of linf
// from young to old, the mean and log SD in the first year, the survey's year effect, and the
// misfit by age in mean and log SD. Of these ten families the first five are AR(1) in time, and
// the rest exchangeable.
functions {
#include functions/priors.stan
#include functions/growth.stan
#include functions/series.stan
#include functions/cells.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
  int<lower=0, upper=1> shrink;
  int<lower=2> n_years;
  int<lower=2> n_ages;
  real<lower=0> time_step;
  int<lower=1> n_groups;
  int<lower=0> n_covariates;
  matrix[n_years - 1, n_covariates] covariates;

  // Cohorts are stepped together, each from its entry to its last cell, the longest first.
  // Their states are stacked: all entries, then all cohorts after one step, and so on.
  int<lower=1> n_stages;
  array[n_stages] int<lower=1> in_stage;
  // Where each enters: a year at the first age, or n_years + a for age a + 1 in the first year.
  array[in_stage[1]] int<lower=1, upper=n_years + n_ages - 1> entry;
  // For each later state, the element of linf (group after group) that led to it.
  array[sum(in_stage) - in_stage[1]] int<lower=1, upper=n_groups * (n_years - 1)> limited_by;
  vector[size(limited_by)] tilt_share;  // How much of that year's tilt it felt.

  // Cells with fish, in the rounds that cohort_residuals_lpdf describes.
  int<lower=1> n_rounds;
  array[n_rounds] int<lower=1> in_round;
  int<lower=1> n_cells;
  array[n_cells] int<lower=1, upper=sum(in_stage)> cell_state;
  array[n_cells] int<lower=1, upper=n_years> cell_year;
  array[n_cells] int<lower=1, upper=n_ages> cell_age;
  vector<lower=0>[n_cells] n;
  vector[n_cells] cell_mean;
  vector<lower=0>[n_cells] ss;
  vector<lower=0>[n_cells] gap;  // Time since the cohort's last cell, or since a step before it entered.
  vector[n_ages] typical_length;  // A survey's year effect is in proportion to this.

  // Levels: k, first-age mean, first-age SD, linf before the survey less linf during it,
  // linf by group, linf_sd by group, covariate effects.
  array[4 + 2 * n_groups + n_covariates] vector[7] level_prior;
  array[10] vector[7] spread_prior;
  array[5] vector[7] persistence_prior;
  array[3] vector[7] noise_prior;  // Of cell means, of cohorts, of cell SDs.

  // The rest is geometry: it changes how fast NUTS moves, not the posterior.
  // A block's effects are its basis times its coordinates; a block of width 0 is switched off.
  // The bases of AR(1) blocks span the vectors that sum to zero; the others are orthonormal.
  array[2 * n_groups + 8] int<lower=1, upper=10> family;
  array[2 * n_groups + 8] int<lower=1> height;
  array[2 * n_groups + 8] int<lower=0> width;
  matrix[sum(height), max(height)] basis;  // The blocks' bases, stacked and padded with zeros.
  vector<lower=0>[sum(width)] information;  // What the data say of each coordinate: a precision,
  vector[sum(width)] pull;                  // and that precision times an estimate.
  vector<lower=0>[sum(width)] roughness;    // Sum of squared differences of its basis vector.
  vector<lower=0>[sum(width)] blurring;     // How fast year effects weaken what the data say.
  matrix[width[2 * n_groups + 6], sum(width)] year_coupling;  // Precision shared with year effects.
  vector[size(level_prior)] level_centre;
  matrix[size(level_prior), size(level_prior) + sum(width)] level_mixing;
  // If above 0, linf is sampled through the growth over this time, which the data fix whatever k.
  real<lower=0> anchor_time;
}
transformed data {
  int n_levels = size(level_prior);
  int n_blocks = size(family);
  int n_coordinates = sum(width);
  int steps = n_years - 1;
  int b0 = 2 * n_groups;  // The blocks of limitation come before all others.
  array[n_blocks] int last_effect = cumulative_sum(height);
  array[n_blocks] int last_coordinate = cumulative_sum(width);
  array[n_blocks] int first_effect;
  array[n_blocks] int first_coordinate;
  array[n_coordinates] int coordinate_family;
  array[n_stages] int last_state = cumulative_sum(in_stage);
  array[size(limited_by)] int state_step;
  vector[n_ages - 1] time_since_first_age = time_step * linspaced_vector(n_ages - 1, 1, n_ages - 1);
  for (b in 1:n_blocks) {
    first_effect[b] = last_effect[b] - height[b] + 1;
    first_coordinate[b] = last_coordinate[b] - width[b] + 1;
    for (j in first_coordinate[b]:last_coordinate[b]) coordinate_family[j] = family[b];
  }
  for (i in 1:size(limited_by)) state_step[i] = (limited_by[i] - 1) % steps + 1;
}
parameters {
  vector[10] spread_raw;
  vector[5] persistence_raw;
  vector[3] noise_raw;
  vector[n_levels] level_z;
  vector[n_coordinates] z;
}
transformed parameters {
  vector[10] spread;
  vector[10] persistence = rep_vector(0, 10);
  vector[3] noise;
  vector[n_levels] level;
  vector[n_groups * steps] linf;  // Group after group.
  vector[n_groups * steps] linf_sd;
  vector[n_years] first_age_mean;
  vector[n_years] first_age_sd;
  vector[steps] linf_tilt;
  vector[n_ages - 1] first_year_mean;
  vector[n_ages - 1] first_year_sd;
  vector[n_years] year_effect;
  vector[n_ages] age_misfit;
  vector[n_ages] age_sd_misfit;
  real log_prior = 0;  // With the Jacobians of all the changes of variable.

  for (i in 1:10) {
    spread[i] = from_raw(spread_raw[i], spread_prior[i]);
    log_prior += raw_prior_lpdf(spread_raw[i] | spread_prior[i]);
  }
  for (i in 1:5) {
    persistence[i] = from_raw(persistence_raw[i], persistence_prior[i]);
    log_prior += raw_prior_lpdf(persistence_raw[i] | persistence_prior[i]);
  }
  for (i in 1:3) {
    noise[i] = from_raw(noise_raw[i], noise_prior[i]);
    log_prior += raw_prior_lpdf(noise_raw[i] | noise_prior[i]);
  }
  {
    // Each coordinate is standardised by its approximate posterior given the spreads. That is
    // centred where the data are strong and non-centred where they are weak, so no funnel forms.
    vector[n_coordinates] rho = persistence[coordinate_family];
    vector[n_coordinates] blur = 1 + blurring * square(spread[8]);
    vector[n_coordinates] precision
        = information ./ blur
          + (square(1 - rho) + rho .* roughness) ./ square(spread)[coordinate_family];
    vector[n_coordinates] coordinate = (pull ./ blur + z .* sqrt(precision)) ./ precision;
    vector[n_levels] level_raw;
    vector[sum(height)] effect = rep_vector(0, sum(height));
    vector[n_ages - 1] unfaded;
    log_prior -= 0.5 * sum(log(precision));
    if (width[b0 + 6] > 0) {
      int from = first_coordinate[b0 + 6];
      int to = last_coordinate[b0 + 6];
      vector[to - from + 1] shift = (year_coupling * coordinate) ./ precision[from:to];
      coordinate[from:to] -= shift;
    }
    level_raw = level_centre + level_mixing * append_row(level_z, coordinate);

    for (b in 1:n_blocks) {
      if (width[b] > 0) {
        vector[width[b]] own = coordinate[first_coordinate[b]:last_coordinate[b]];
        vector[height[b]] series = basis[first_effect[b]:last_effect[b], 1:width[b]] * own;
        effect[first_effect[b]:last_effect[b]] = series;
        if (family[b] <= 5) {
          log_prior += ar1_contrasts_lpdf(series | persistence[family[b]], spread[family[b]]);
        } else {
          log_prior += normal_lpdf(own | 0, spread[family[b]]);
        }
      }
    }
    for (i in 1:n_levels) {
      if (anchor_time > 0 && i > 4 && i <= 4 + n_groups) {
        real rise = exp(level_raw[i]) / (1 - exp(-level[1] * anchor_time));
        level[i] = level[2] + rise;
        log_prior += prior_lpdf(level[i] | level_prior[i]) + log(rise);
      } else {
        level[i] = from_raw(level_raw[i], level_prior[i]);
        log_prior += raw_prior_lpdf(level_raw[i] | level_prior[i]);
      }
    }

    for (g in 1:n_groups) {
      vector[steps] series = level[4 + g] + effect[first_effect[g]:last_effect[g]];
      if (n_covariates > 0) series += covariates * level[(5 + b0):n_levels];
      linf[first_effect[g]:last_effect[g]] = series;
      linf_sd[first_effect[g]:last_effect[g]]
          = level[4 + n_groups + g]
            * exp(effect[first_effect[n_groups + g]:last_effect[n_groups + g]]);
    }
    first_age_mean = level[2] + effect[first_effect[b0 + 1]:last_effect[b0 + 1]];
    first_age_sd = level[3] * exp(effect[first_effect[b0 + 2]:last_effect[b0 + 2]]);
    linf_tilt = effect[first_effect[b0 + 3]:last_effect[b0 + 3]];
    // Cohorts already in the water in the first year lie about a constant-limitation curve.
    unfaded = exp(-level[1] * time_since_first_age);
    first_year_mean = unfaded * level[2]
                      + (1 - unfaded) * (mean(level[5:(4 + n_groups)]) + level[4])
                      + effect[first_effect[b0 + 4]:last_effect[b0 + 4]];
    first_year_sd = sqrt(square(unfaded * level[3])
                         + (1 - square(unfaded)) * mean(square(level[(5 + n_groups):(4 + b0)])))
                    .* exp(effect[first_effect[b0 + 5]:last_effect[b0 + 5]]);
    year_effect = effect[first_effect[b0 + 6]:last_effect[b0 + 6]];
    age_misfit = effect[first_effect[b0 + 7]:last_effect[b0 + 7]];
    age_sd_misfit = effect[first_effect[b0 + 8]:last_effect[b0 + 8]];
  }
}
model {
  if (use_priors) target += log_prior;
  if (use_likelihood) {
    real kept = exp(-level[1] * time_step);
    vector[size(limited_by)] limit = linf[limited_by] + linf_tilt[state_step] .* tilt_share;
    vector[size(limited_by)] limit_variance = square(linf_sd)[limited_by];
    vector[sum(in_stage)] means;
    vector[sum(in_stage)] variances;
    vector[n_cells] residual;
    vector[n_cells] variance;
    vector[n_cells] error_variance;
    means[1:in_stage[1]] = append_row(first_age_mean, first_year_mean)[entry];
    variances[1:in_stage[1]] = square(append_row(first_age_sd, first_year_sd)[entry]);
    for (s in 2:n_stages) {
      int m = in_stage[s];
      int before = last_state[s - 1] - in_stage[s - 1];
      int done = last_state[s - 1];
      int used = done - in_stage[1];
      means[(done + 1):(done + m)] = grow_mean(
          means[(before + 1):(before + m)], limit[(used + 1):(used + m)], kept, shrink);
      variances[(done + 1):(done + m)] = grow_variance(
          variances[(before + 1):(before + m)], limit_variance[(used + 1):(used + m)], kept);
    }
    residual = cell_mean - means[cell_state] - age_misfit[cell_age]
               - year_effect[cell_year] .* typical_length[cell_age];
    variance = variances[cell_state] .* exp(2 * age_sd_misfit)[cell_age];
    error_variance = variance ./ n + square(noise[1]);

    if (noise_prior[2][1] == 0 && noise_prior[2][2] == 0) {
      target += normal_lpdf(residual | 0, sqrt(error_variance));
    } else {
      vector[n_cells] faded = exp(-level[1] * gap);
      vector[n_cells] added = square(noise[2]) * (1 - square(faded));
      target += cohort_residuals_lpdf(residual | error_variance, faded, added, in_round);
    }
    if (noise_prior[3][1] == 0 && noise_prior[3][2] == 0) {
      target += scatter_lpdf(ss | n, variance);
    } else {
      target += noisy_scatter_lpdf(ss | n, variance, noise[3]);
    }
    target += -0.5 * sum(log(n));
  }
}
