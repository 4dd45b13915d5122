  // From the sampler's coordinates to the levels, effects, spreads and fractions.
  // The last three end in a zero.
  vector[n_levels] level;
  vector[n_effects + 1] effect = rep_vector(0, n_effects + 1);
  vector[n_spreads + 1] spread = rep_vector(0, n_spreads + 1);
  vector[n_fractions + 1] fraction = rep_vector(0, n_fractions + 1);
  vector[2 * seasonal] season_raw;
  vector[n_observation - 2 * seasonal] gear_raw;
  real log_jacobian = 0;
  {
    vector[n_coordinates] coordinate;
    vector[n_sheared[1]] from_data;
    vector[n_levels + n_observation] level_raw;
    vector[n_groups] log_growth;
    vector[n_levels] log_divisor;
    if (n_spreads > 0) {
      vector[rows(pooling_raw)] pooling
          = linked(pooling_raw, pooling_link, pooling_intercept, pooling_slope);
      spread[1:n_spreads] = head(pooling, n_spreads);
      if (n_fractions > 0) fraction[1:n_fractions] = tail(pooling, n_fractions);
      log_jacobian += linked_lpdf(pooling_raw | pooling_link);
    }
    if (n_coordinates > 0) {
      // Each coordinate is standardised by its approximate posterior given the spreads. That is
      // centred where the data are strong and non-centred where they are weak, so no funnel forms.
      vector[n_coordinates] rho = fraction[coordinate_persistence_at];
      vector[n_coordinates] slow = square(1 - rho) + rho .* roughness;
      vector[n_coordinates] weakening = 1 + confounding * square(spread[year_effect_spread_at]);
      vector[n_coordinates] precision
          = information ./ weakening
            + slow ./ ((1 + fraction[coordinate_transient_at] .* (slow - 1))
                       .* square(spread)[coordinate_spread_at]);
      vector[n_coordinates] total = weakening .* precision;
      coordinate = weighted_estimate ./ total + effect_z ./ sqrt(precision);
      log_jacobian -= 0.5 * sum(log(precision));
      from_data = information[entry_coordinate_at] ./ total[entry_coordinate_at];
      if (n_leading > 0 && n_leading < n_coordinates) {
        vector[n_coordinates - n_leading] mimicked
            = sparse_times(coupling, coupling_column, coupling_start, coordinate);
        coordinate[(n_leading + 1):] -= mimicked ./ precision[(n_leading + 1):];
      }
    }

    level_raw = level_centre + level_mixing * append_row(level_z, coordinate);
    if (seasonal) season_raw = segment(level_raw, n_levels + 1, 2);
    if (rows(gear_raw) > 0) gear_raw = tail(level_raw, 2);
    level = linked(head(level_raw, n_levels), level_link, level_intercept, level_slope);
    log_jacobian += linked_lpdf(head(level_raw, n_levels) | level_link);

    // What was sampled as growth becomes a length.
    log_growth = log(-expm1(-anchor_time * level[k_level_at]) / usual_growth);
    log_divisor = level_power * log_growth;
    level = level_base * (level ./ exp(log_divisor));
    spread .*= 1 + spread_power * expm1(-mean(log_growth));
    log_jacobian -= sum(log_divisor) + total_power * mean(log_growth);

    // As far as the data fix the entering means, their own effects give way to the product of the
    // response and the years. The other coordinates allow for its linear part.
    if (n_sheared[1] > 0) {
      coordinate[entry_coordinate_at] = coordinate[entry_coordinate_at]
          - (level[first_age_response_level_at[1]] - usual_response) * from_data
            .* (response_shear * coordinate[linf_coordinate_at] - usual_shear);
    }
    if (n_coordinates > 0) {
      coordinate .*= 1 + coordinate_as_growth * expm1(-mean(log_growth));
      effect[1:n_effects] = sparse_times(basis, basis_column, basis_start, coordinate);
    }
    // Old fish fix the mean square of linf_sd over the years, and the level is its geometric mean.
    if (linf_sd_as_mean_square) {
      matrix[n_steps, n_series] squares = to_matrix(exp(2 * effect[linf_sd_at]), n_steps, n_series);
      vector[n_series] mean_square = (rep_row_vector(1.0 / n_steps, n_steps) * squares)';
      level[linf_sd_level_at] = level[linf_sd_level_at] ./ sqrt(mean_square);
      log_jacobian -= 0.5 * sum(log(mean_square));
    }
  }
