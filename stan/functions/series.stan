// Partial pooling over years, ages and groups.

// Log density of yearly series, one in each column of x, less their own levels, which are
// integrated out. A series is a slow AR(1) process of autocorrelation `rho` plus independent years.
// Their shocks together have the SD `spread`, and the independent years have the share `transient`
// of that variance. Constants are left out.
//
// The rows of `waves` are the cosine waves that sum to zero. Their amplitudes would be independent
// but for the series' two ends, which add a term of rank one to the even waves and to the odd ones.
// `roughness` has a 1 for each wave, and the sum of its squared changes. `ends` has its first value
// plus its last, and its first less its last. `freedom` is below 1 where several series sum to zero.
real series_lpdf(matrix x, row_vector spread, row_vector rho, row_vector transient,
                 data matrix waves, data matrix roughness, data matrix ends,
                 data row_vector freedom) {
  int n = rows(waves);
  int m = cols(x);
  matrix[n, m] amplitude = (waves * x) ./ rep_matrix(spread, n);
  matrix[n, m] slow_precision = roughness * append_row(square(1 - rho), rho);
  matrix[n, m] dilution = 1 + (slow_precision - 1) .* rep_matrix(transient, n);
  matrix[n, m] diluted = amplitude ./ dilution;
  row_vector[m] level_weight = 1 + rho + n * (1 - rho);
  row_vector[m] swing = rho .* (1 - rho);
  matrix[2, m] end_weight = append_row((0.5 - rho ./ level_weight) .* swing, 0.5 * swing);
  matrix[2, m] end_transient = rep_matrix(transient, 2);
  matrix[2, m] end_dilution = 1 + end_weight .* (square(ends) * inv(dilution)) .* end_transient;
  return 0.5 * (dot_product(freedom, log((1 + rho) ./ level_weight) - 2 * n * log(spread))
                - sum(log(dilution) .* rep_matrix(freedom, n))
                - sum(log(end_dilution) .* rep_matrix(freedom, 2))
                - sum(slow_precision .* amplitude .* diluted)
                - sum(end_weight .* square(ends * diluted) ./ end_dilution .* (1 - end_transient)));
}

// The log ratios between groups are multivariate t on 4 degrees of freedom: normal with an unknown
// spread, so that a thin group borrows from the others. Their average has a prior of its own.
real group_ratios_lpdf(vector value, data real scale) {
  vector[rows(value)] logs = log(value);
  return log(mean(value)) - sum(logs)
         - 0.5 * (3 + rows(value)) * log1p(dot_self(logs - mean(logs)) / (4 * square(scale)));
}
