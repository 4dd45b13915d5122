// Each parameter's value in each pattern. One that does not vary is also `coefficient[p]`.
array[n_parameters] vector[n_patterns] value;
{
  int end = 0;
  for (p in 1:n_parameters) {
    if (varies[p]) {
      vector[n_patterns] predictor = rep_vector(on_link_scale(coefficient[p], link[p]), n_patterns);
      if (n_terms[p] > 0) {
        predictor += design[:, (end + 1):(end + n_terms[p])]
                     * segment(coefficient, n_parameters + end + 1, n_terms[p]);
      }
      for (e in 1:size(effect_parameter)) {
        if (effect_parameter[e] == p) {
          if (is_slope[e]) predictor += effect_design[:, e] .* deviation[deviation_at[e]];
          else predictor += deviation[deviation_at[e]];
        }
      }
      if (link[p] == 1) value[p] = exp(predictor);
      else if (link[p] == 2) value[p] = inv_logit(predictor);
      else value[p] = predictor;
    } else {
      value[p] = rep_vector(coefficient[p], n_patterns);
    }
    end += n_terms[p];
  }
}
