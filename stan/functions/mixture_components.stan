// The components of a length-frequency mixture: their means, SDs and class probabilities.
// Needs growth.stan and class_probability.stan.

// Increasing means. Each lies `gap` above the one before or, where a fixed mean is still to come,
// the share `gap` of the way to it. A fixed mean is its own `next_fixed`, with a share of 1.
vector ordered_means(vector gap, data vector next_fixed) {
  vector[rows(gap)] means;
  real previous = 0;
  for (a in 1:rows(gap)) {
    if (next_fixed[a] > 0) previous += gap[a] * (next_fixed[a] - previous);
    else previous += gap[a];
    means[a] = previous;
  }
  return means;
}

// Means of successive ages on a von Bertalanffy curve.
vector curve_means(int n_ages, real first_mean, real linf, real k) {
  return linf - (linf - first_mean) * exp(-k * linspaced_vector(n_ages, 0, n_ages - 1));
}

// Means by age (rows) and year (columns), from those of the first year. In each later year a new
// cohort enters at `first_mean`, and the others have grown toward that year's `linf`.
matrix cohort_means(vector first_year, vector first_mean, vector linf, real k) {
  int n_ages = rows(first_year);
  matrix[n_ages, rows(linf) + 1] means;
  vector[n_ages] current = first_year;
  real kept = exp(-k);
  means[:, 1] = current;
  for (t in 1:rows(linf)) {
    current = append_row(first_mean[t],
                         grow_mean(current[1:(n_ages - 1)], rep_vector(linf[t], n_ages - 1), kept, 1));
    means[:, t + 1] = current;
  }
  return means;
}

// SDs that are linear in the mean, from `first_sd` at the first age to `last_sd` at the last.
matrix linear_sds(matrix means, real first_sd, real last_sd) {
  int n_ages = rows(means);
  matrix[n_ages, cols(means)] gained = means - rep_matrix(means[1], n_ages);
  return first_sd + (last_sd - first_sd) * gained ./ rep_matrix(gained[n_ages], n_ages);
}

// Normal probabilities by class (rows) and component (columns).
matrix normal_classes(data vector edges, vector means, vector sds) {
  matrix[rows(edges), rows(means)] z = edges * inv(sds)' - rep_matrix((means ./ sds)', rows(edges));
  return normal_between(z);
}

// The same for lognormals, by the mean and SD of length itself.
matrix lognormal_classes(data vector edges, vector means, vector sds) {
  vector[rows(means)] log_variance = log1p(square(sds ./ means));
  return normal_classes(log(fmax(edges, 1e-300)), log(means) - log_variance / 2, sqrt(log_variance));
}

// The same for gammas. The two open classes get the finer rule. Columns are made to sum to one,
// so that no quadrature error can pass for a better fit.
matrix gamma_classes(data vector edges, vector shape, vector rate, data matrix rule,
                     data matrix fine_rule) {
  int n = rows(edges) - 1;
  int m = rows(shape);
  matrix[n, m] p;
  p[1] = gamma_log_between(rep_vector(0, m), rep_vector(edges[2], m), shape, rate, fine_rule)';
  p[2:(n - 1)] = to_matrix(gamma_log_between(to_vector(rep_matrix(edges[2:(n - 1)], m)),
                                             to_vector(rep_matrix(edges[3:n], m)),
                                             to_vector(rep_matrix(shape', n - 2)),
                                             to_vector(rep_matrix(rate', n - 2)), rule), n - 2, m);
  p[n] = gamma_log_between(rep_vector(edges[n], m), rep_vector(1e300, m), shape, rate, fine_rule)';
  p = exp(p);
  return p ./ rep_matrix(rep_row_vector(1, n) * p, n);
}

// The probability of each class (rows) under each component (columns), given its mean and SD.
// `family` is 1 normal, 2 lognormal or 3 gamma. The first and last edges stand for infinity.
matrix class_probabilities(int family, data vector edges, vector means, vector sds,
                           data matrix rule, data matrix fine_rule) {
  // One return: with one in each branch, stanli 0.24 gives the lognormal a NaN gradient.
  matrix[rows(edges) - 1, rows(means)] p;
  if (family == 1) p = normal_classes(edges, means, sds);
  else if (family == 2) p = lognormal_classes(edges, means, sds);
  else p = gamma_classes(edges, square(means ./ sds), means ./ square(sds), rule, fine_rule);
  return p;
}
