// The fish of a year-age cell enter only through n, their mean and their sum of squares.
// The density of the fish is that of the mean, times that of the scatter about it, over sqrt(n).

// Log density of the scatter of normal fish with the given variances, summed over cells.
real scatter_lpdf(data vector ss, data vector n, vector variance) {
  return -0.5 * (dot_product(n - 1, log(2 * pi() * variance)) + sum(ss ./ variance));
}

// The same when each cell's variance is scaled inverse chi-square about `variance`, its mean.
// `noise` is about the relative error that this gives the cell's SD.
real noisy_scatter_lpdf(data vector ss, data vector n, vector variance, real noise) {
  // Below the floor the lgamma terms cancel into rounding error, which can trap a chain.
  real excess = 0.25 / square(fmax(noise, 1e-4));
  real shape = 1 + excess;
  vector[rows(n)] posterior_shape = shape + 0.5 * (n - 1);
  vector[rows(n)] twice_rate = (2 * excess) * variance;
  return sum(lgamma(posterior_shape)) - rows(n) * lgamma(shape)
         - 0.5 * (dot_product(n - 1, log(twice_rate)) + sum(n - 1) * log(pi()))
         - dot_product(posterior_shape, log1p(ss ./ twice_rate));
}

// Log density of the residuals of cell means, where each cohort carries a deviation that fades
// as growth forgets its past. A Kalman filter integrates the deviations out.
// Cells come in rounds: each cohort's first cell, then each one's second, and so on. `in_round`
// counts them, and the cohorts with most cells come first. For each cell, `kept` is the share of
// the previous cell's deviation that remains and `added` is the variance gained since.
real cohort_residuals_lpdf(vector residual, vector error_variance, vector kept, vector added,
                           data array[] int in_round) {
  int cells = rows(residual);
  vector[cells] kept_squared = square(kept);
  vector[cells] surprise;
  vector[cells] total_variance;
  vector[in_round[1]] deviation = rep_vector(0, in_round[1]);
  vector[in_round[1]] uncertainty = rep_vector(0, in_round[1]);
  int last = 0;
  for (r in 1:size(in_round)) {
    int m = in_round[r];
    int first = last + 1;
    vector[m] error = error_variance[first:(last + m)];
    vector[m] expected = kept[first:(last + m)] .* deviation[1:m];
    vector[m] doubt = kept_squared[first:(last + m)] .* uncertainty[1:m] + added[first:(last + m)];
    vector[m] total = doubt + error;
    vector[m] gain = doubt ./ total;
    vector[m] unexpected = residual[first:(last + m)] - expected;
    last += m;
    surprise[first:last] = unexpected;
    total_variance[first:last] = total;
    deviation[1:m] = expected + gain .* unexpected;
    uncertainty[1:m] = gain .* error;
  }
  return -0.5 * (cells * log(2 * pi()) + sum(log(total_variance))
                 + dot_product(surprise, surprise ./ total_variance));
}
