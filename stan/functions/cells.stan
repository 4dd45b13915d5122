// The fish of a sample enter only through n, their mean and their sum of squares.
// The density of the fish is that of the mean, times that of the scatter about it, over sqrt(n).

// Log density of the scatter of normal fish with the given variances, summed over samples.
real scatter_lpdf(data vector ss, data vector n, vector variance) {
  return -0.5 * (dot_product(n - 1, log(2 * pi() * variance)) + sum(ss ./ variance));
}

// The same when each sample's variance is scaled inverse chi-square about `variance`, its mean.
// `noise` is about the relative error that this gives its SD.
// `sizes` are the distinct values of n, and `repeats` counts them.
real noisy_scatter_lpdf(data vector ss, data vector n, vector variance, real noise,
                        data vector sizes, data vector repeats) {
  // Below the floor the lgamma terms cancel into rounding error, which can trap a chain.
  real excess = 0.25 / square(fmax(noise, 1e-4));
  real shape = 1 + excess;
  vector[rows(n)] twice_rate = (2 * excess) * variance;
  vector[rows(n)] log_with_data = log(twice_rate + ss);
  return dot_product(repeats, lgamma(shape - (1 - sizes) / 2)) - rows(n) * lgamma(shape)
         + shape * sum(log(twice_rate) - log_with_data)
         - 0.5 * (dot_product(n - 1, log_with_data) + sum(n - 1) * log(pi()));
}

// The same when the samples of a cell have the share `shared` of that error's variance in common.
// Their common factor is lognormal. It stretches the cell's lengths, and so the gaps between its
// groups too: `gap_score` and `gap_information` are what the means say of that stretch. Laplace's
// method integrates the factor out, by one Newton step from the mean of the samples' own estimates.
// A long step is not to be trusted, so its gain is damped. Less than a whole fish takes no part.
real shared_scatter_lpdf(data vector ss, data vector n, vector variance, real noise, real shared,
                         vector gap_score, vector gap_information, data vector sizes,
                         data vector repeats, data vector is_whole, data array[] int cell,
                         data array[] int last_sample) {
  int cells = size(last_sample);
  real own_noise = noise * sqrt(1 - shared);
  real excess = 0.25 / square(fmax(own_noise, 1e-4));
  real stretch = noise * sqrt(shared);
  real log_sd = 2 * stretch;
  vector[rows(n)] weight = is_whole ./ (2 ./ n + inv(1 + excess));
  vector[rows(n)] log_ratio = log((ss ./ variance + 1) ./ n)
                              + (log1p(inv(excess)) + square(log_sd) / 2);
  vector[cells] firmness = 1 + square(stretch) * gap_information;
  vector[cells] start = (stretch * gap_score + log_sd * sum_runs(weight .* log_ratio, last_sample))
                        ./ (firmness + square(log_sd) * sum_runs(weight, last_sample));
  vector[rows(n)] moved = variance .* exp(is_whole .* (log_sd * start - square(log_sd) / 2)[cell]);
  vector[rows(n)] from_fish = (is_whole .* ss) ./ (ss + (2 * excess) * moved);
  vector[rows(n)] pull = (excess + (n + 1) / 2) .* from_fish;
  vector[cells] slope = log_sd * sum_runs(pull - is_whole .* (n - 1) / 2, last_sample)
                        + stretch * gap_score - firmness .* start;
  vector[cells] curvature
      = firmness + square(log_sd) * sum_runs(pull .* (1 - from_fish), last_sample);
  vector[cells] newton = slope ./ curvature;
  return noisy_scatter_lpdf(ss | n, moved, own_noise, sizes, repeats)
         + dot_product(start, stretch * gap_score - 0.5 * firmness .* start)
         + 0.5 * (dot_product(slope, newton ./ (1 + square(log_sd * newton)))
                  - sum(log(curvature)));
}

// Log density of the samples' residuals, given their precision-weighted mean in each cell.
real within_cells_lpdf(vector residual, vector precision, vector cell_residual,
                       vector cell_variance) {
  return 0.5 * (sum(log(precision)) + sum(log(cell_variance))
                - (rows(residual) - rows(cell_residual)) * log(2 * pi())
                - dot_product(precision, square(residual))
                + dot_product(cell_residual, cell_residual ./ cell_variance));
}

// Log density of the residuals of cell means, where each cohort carries a deviation that fades
// as growth forgets its past. A Kalman filter integrates the deviations out.
// Cells come by visit: each cohort's first cell, then each one's second, and so on, and the cohorts
// with most cells first. For each cell, `retained` is the share of the previous cell's deviation
// that remains. `noise` is the long-run SD of a deviation.
real cohort_residuals_lpdf(vector residual, vector error_variance, vector retained, real noise,
                           data array[] int cohorts_at_visit) {
  int cells = rows(residual);
  vector[cells] retained_squared = square(retained);
  vector[cells] new_variance = error_variance - square(noise) * (retained_squared - 1);
  vector[cells] innovation;
  vector[cells] innovation_variance;
  int done = cohorts_at_visit[1];
  innovation[1:done] = residual[1:done];
  innovation_variance[1:done] = new_variance[1:done];
  for (r in 2:size(cohorts_at_visit)) {
    int m = cohorts_at_visit[r];
    int before = done - cohorts_at_visit[r - 1] + 1;
    vector[m] last_error = segment(error_variance, before, m);
    vector[m] error_share = last_error ./ segment(innovation_variance, before, m);
    vector[m] deviation = segment(residual, before, m) - error_share .* segment(innovation, before, m);
    innovation[(done + 1):(done + m)]
        = segment(residual, done + 1, m) - segment(retained, done + 1, m) .* deviation;
    innovation_variance[(done + 1):(done + m)]
        = segment(new_variance, done + 1, m)
          - segment(retained_squared, done + 1, m) .* last_error .* (error_share - 1);
    done += m;
  }
  return -0.5 * (cells * log(2 * pi()) + sum(log(innovation_variance))
                 + dot_product(innovation, innovation ./ innovation_variance));
}
