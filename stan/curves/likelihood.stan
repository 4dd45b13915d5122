// The likelihood of the sets, from the population's `curve` at each place. Its SD there is
// `sd_length`, or `spread` if there is but one.
vector[places] mean_length = log_errors ? log(curve) : curve;
if (student_errors && one_sd) {
  target += student_counts_lpdf(observed | n, mean_length[place], spread, nu);
} else if (student_errors) {
  vector[sets] score = (observed - mean_length[place]) ./ sd_length[place];
  target += student_counts_lpdf(score | n, zeros_vector(sets), 1, nu)
            - dot_product(n, log(sd_length)[place]);
} else if (one_sd) {
  target += normal_common_lpdf(observed | n, sum(values), sum(ss), mean_length, spread);
} else if (fair_sample) {
  target += normal_sets_lpdf(observed | n, values, ss, mean_length, sd_length);
} else {
  // What the sample sees: the gear and the size limits select, and misread ages mix.
  vector[places] variance_length = square(sd_length);
  if (n_gear_steps > 0) {
    array[3] vector[places] caught = through_gear(mean_length, variance_length, step_weight,
                                                  gear_centre, gear_width);
    mean_length = selected_mean(caught);
    variance_length = selected_variance(caught);
  }
  if (lower_limit + upper_limit > 0) {
    array[3] vector[places] legal = within_limits(mean_length, variance_length, lower_limit,
                                                  upper_limit);
    mean_length = selected_mean(legal);
    variance_length = selected_variance(legal);
  }
  int MEAN = 1, VARIANCE = 2;
  array[2] vector[sets] as_read = mixed(mean_length[place], variance_length[place], part_share,
                                        set_end);
  target += normal_sets_lpdf(observed | n, values, ss, as_read[MEAN], sqrt(as_read[VARIANCE]));
}
