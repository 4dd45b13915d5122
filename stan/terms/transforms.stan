// From the sampler's coordinates to the terms. Their priors and Jacobians add up to
// `terms_log_prior`. The spreads come first, the coefficients given them, and the deviations last.
vector[n_coefficients] coefficient;
vector[n_spreads] group_spread;
vector[n_deviations] deviation;
real terms_log_prior = 0;
{
  vector[n_coefficients] moved = coefficient_z;
  vector[n_covariances] roots;
  if (n_groupings > 0) {
    vector[n_spreads] raw_spread = spread_centre + spread_root * spread_z;
    group_spread = linked(raw_spread, spread_link, spread_offset, spread_slope);
    terms_log_prior += linked_lpdf(raw_spread | spread_link)
                       + priors_lpdf(group_spread[spread_order] | spread_families,
                                     spread_arguments[:, 1], spread_arguments[:, 2],
                                     spread_arguments[:, 3]);
    // The more the groups differ, the less sure are the coefficients.
    vector[n_covariances] covariances;
    int spread_end = 0;
    int end = 0;
    for (g in 1:n_groupings) {
      int d = n_effects[g];
      int own = d + (n_correlated[g] * (n_correlated[g] - 1)) %/% 2;
      matrix[d, d] root = covariance_root(segment(group_spread, spread_end + 1, own), d,
                                          n_correlated[g]);
      roots[(end + 1):(end + d * d)] = to_vector(root);
      covariances[(end + 1):(end + d * d)] = to_vector(root * root');
      spread_end += own;
      end += d * d;
    }
    matrix[n_coefficients, n_coefficients] widening = cholesky_decompose(
        to_matrix(covariance_parts * append_row(1, covariances), n_coefficients, n_coefficients));
    moved = widening * coefficient_z;
    terms_log_prior += sum(log(diagonal(widening)));
  }

  vector[n_coefficients] shift = coefficient_root * moved;
  vector[n_coefficients] raw = coefficient_centre + shift;
  coefficient = linked(raw, coefficient_link, coefficient_offset, coefficient_slope);
  terms_log_prior += linked_lpdf(raw | coefficient_link)
                     + priors_lpdf(coefficient[coefficient_order] | coefficient_families,
                                   coefficient_arguments[:, 1], coefficient_arguments[:, 2],
                                   coefficient_arguments[:, 3]);

  if (n_groupings > 0) {
    real sharpening = exp(dot_product(noise, shift));
    vector[n_deviations] scores = weighted_estimate - coefficient_coupling * raw;
    int end = 0;
    int root_end = 0;
    int information_end = 0;
    for (g in 1:n_groupings) {
      int J = n_levels[g];
      int d = n_effects[g];
      int first = end + 1;
      int last = end + J * d;
      matrix[d, d] root = to_matrix(segment(roots, root_end + 1, d * d), d, d);
      vector[J * d] score = scores[first:last];
      if (g > 1) {
        vector[first - 1] earlier = head(deviation, first - 1);
        for (c in 1:n_coupled) score -= coupling[first:last, c] .* earlier[coupled[c, first:last]];
      }
      vector[J * d] z = deviation_z[first:last];
      array[d + 1] vector[J] standard = standard_effects(
          z, score, to_matrix(segment(information, information_end + 1, J * d * d), J, d * d),
          sharpening, root, J, d);
      if (is_bent[g]) {
        // The first effect follows the curve of the data's ridge, as far as its prior lets it.
        // That leaves the other effects as they are, so it has no Jacobian.
        vector[J] aside = rep_vector(0, J);
        for (a in 2:d) {
          int from = first + (a - 1) * J;
          int to = end + a * J;
          aside += bending[from:to] .* square(effect_of(standard, root, J, a)
                                              + ridge_design[from:to] * raw - ridge_centre[from:to]);
        }
        vector[d] alone = mdivide_left_tri_low(root, one_hot_vector(d, 1));
        aside ./= segment(information, information_end + 1, J) + dot_self(alone);
        for (a in 1:d) standard[a] -= alone[a] * aside;
      }
      for (a in 1:d) {
        deviation[(first + (a - 1) * J):(end + a * J)] = effect_of(standard, root, J, a);
        terms_log_prior -= 0.5 * dot_self(standard[a]);
      }
      terms_log_prior -= sum(log(standard[d + 1]));
      end = last;
      root_end += d * d;
      information_end += J * d * d;
    }
  }
}
