// Log-likelihoods of lengths about a curve, with all constants.

// Sets of normal values with one SD each, from their means and sums of squares. `n` is the weight
// of a set's mean and `values` the number of values that were seen; for single fish they agree.
real normal_sets_lpdf(vector observed, data vector n, data vector values, data vector ss,
                      vector expected, vector sd_) {
  return -0.5 * sum((ss + n .* square(observed - expected)) ./ square(sd_))
         - dot_product(values, log(sd_)) - 0.5 * log(2 * pi()) * sum(values);
}

// The same with a common SD.
real normal_common_lpdf(vector observed, data vector n, data real values, data real ss,
                        vector expected, real sd_) {
  return -0.5 * (ss + dot_product(n, square(observed - expected))) / square(sd_)
         - values * (log(sd_) + 0.5 * log(2 * pi()));
}

// An SD that is linear in the curve's length. Far beyond its two lengths, it stays above zero.
vector linear_in_length(vector curve, vector young_sd, vector old_sd, data real young_length,
                        data real old_length) {
  return fmax(young_sd + (old_sd - young_sd) .* (curve - young_length) / (old_length - young_length),
              0.01 * young_sd);
}

// Student's t, where each value stands for n fish.
real student_counts_lpdf(vector observed, data vector n, vector expected, real scale, real nu) {
  return sum(n) * (lgamma(0.5 * (nu + 1)) - lgamma(0.5 * nu) - 0.5 * log(nu * pi()) - log(scale))
         - 0.5 * (nu + 1) * dot_product(n, log1p(square(observed - expected) / (nu * square(scale))));
}
