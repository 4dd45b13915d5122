// The components of a length-frequency mixture: their means, SDs and class probabilities.
// Needs growth.stan and class_probability.stan.

// Increasing means, from the first mean, the first increment, and then each increment over the one
// before. Where a fixed mean is still to come, `growth` is instead the share of the way to it:
// a fixed mean is its own `next_fixed`, with a share of 1.
vector ordered_means(vector growth, data vector next_fixed) {
  vector[rows(growth)] means;
  real previous = 0;
  real increment = 0;
  for (a in 1:rows(growth)) {
    if (next_fixed[a] > 0) increment = growth[a] * (next_fixed[a] - previous);
    else if (a <= 2) increment = growth[a];
    else increment *= growth[a];
    previous += increment;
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
    vector[n_ages - 1] grown = grow_mean(current[1:(n_ages - 1)], rep_vector(linf[t], n_ages - 1),
                                         kept, 1);
    current = append_row(first_mean[t], grown);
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
  vector[rows(means)] log_mean = log(means) - log_variance / 2;
  vector[rows(means)] log_sd = sqrt(log_variance);
  return normal_classes(log(fmax(edges, 1e-300)), log_mean, log_sd);
}

// The same for gammas. The two open classes get the finer rule. Columns are made to sum to one,
// so that no quadrature error can pass for a better fit.
matrix gamma_classes(data vector edges, vector means, vector sds, data matrix rule,
                     data matrix fine_rule) {
  int n = rows(edges) - 1;
  int m = rows(means);
  vector[m] rate = means ./ square(sds);
  vector[m] shape = means .* rate;
  vector[(n - 2) * m] inner_rate = to_vector(rep_matrix(rate', n - 2));
  vector[(n - 2) * m] inner_shape = to_vector(rep_matrix(shape', n - 2));
  vector[(n - 2) * m] inner = gamma_log_between(to_vector(rep_matrix(edges[2:(n - 1)], m)),
                                                to_vector(rep_matrix(edges[3:n], m)),
                                                inner_shape, inner_rate, rule);
  vector[m] first = gamma_log_between(rep_vector(0, m), rep_vector(edges[2], m), shape, rate,
                                      fine_rule);
  vector[m] last = gamma_log_between(rep_vector(edges[n], m), rep_vector(1e300, m), shape, rate,
                                     fine_rule);
  matrix[n, m] p = exp(append_row(append_row(first', to_matrix(inner, n - 2, m)), last'));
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
  else p = gamma_classes(edges, means, sds, rule, fine_rule);
  return p;
}
