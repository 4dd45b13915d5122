// Needs each fish's `decay`, mean increment `fabens` and `own_spread`, and `measurement_sd`.
// Fish above linf do not grow, but error at release leaves open which they are, and
// so rounds the corner.
vector[N] rounding = square(0.8 * measurement_sd * (1 - decay)) + square(smallest_growth);
vector[N] growth = 0.5 * (fabens + sqrt(square(fabens) + rounding)) + smallest_growth;

// What is measured.
// An error at release also shifts the expected growth, which leaves the share `decay` of it.
vector[N] error_variance = square(measurement_sd) * (1 + square(decay)) + smallest_variance;
vector[N] growth_variance;
if (constant_sd) growth_variance = square(own_spread);
else if (proportional_variance) growth_variance = own_spread .* growth;
else growth_variance = own_spread .* square(growth);

// The likelihood.
if (normal_growth) {
  vector[N] total = growth_variance + error_variance;
  vector[N] deviance = log(2 * pi() * total) + square(increment - fabens) ./ total;
  target += -0.5 * dot_product(count, deviance);
} else {
  vector[N] cv2 = fmin(growth_variance ./ square(growth), largest_cv2);
  target += dot_product(count, noisy_increment_log_density(increment, growth, cv2, error_variance,
                                                           lognormal_growth, rule));
}
