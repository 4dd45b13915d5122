    target += log_jacobian + observation_log_prior;
    if (n_priors > 0) {
      vector[n_priors] subject = prior_subject * append_row(level, append_row(
          head(spread, n_spreads), head(fraction, n_fractions)));
      target += priors_lpdf(subject | family_count, prior_a, prior_b, prior_c);
    }
    for (i in 1:n_pooled_levels) {
      target += group_ratios_lpdf(level[pooled_level_at[i]] | group_scale[i]);
    }
    if (n_independent > 0) {
      target += -0.5 * dot_self(effect[independent_at] ./ spread[independent_spread_at])
                - dot_product(independent_freedom, log(spread[independent_spread_at]));
    }
    if (n_step_series > 0) {
      target += series_lpdf(
          to_matrix(effect[step_series_at], n_steps, n_step_series) | spread[step_pooling_at[1]]',
          fraction[step_pooling_at[2]]', fraction[step_pooling_at[3]]',
          step_waves, step_roughness, step_ends, step_freedom);
    }
    if (n_entry_series > 0) {
      target += series_lpdf(
          to_matrix(effect[entry_series_at], n_years, n_entry_series) | spread[entry_pooling_at[1]]',
          fraction[entry_pooling_at[2]]', fraction[entry_pooling_at[3]]',
          entry_waves, entry_roughness, entry_ends, entry_freedom);
    }
