// Log density of the differences within a stationary AR(1) series, whatever its level.
// The level is integrated out, so the density stays proper as rho nears 1, the random walk.
// `spread` is the SD of the innovations. Constants are left out.
real ar1_contrasts_lpdf(vector x, real rho, real spread) {
  int n = rows(x);
  vector[n - 1] innovation = x[2:n] - rho * x[1:(n - 1)];
  real weight = 1 + rho + (n - 1) * (1 - rho);
  real pull = (1 + rho) * x[1] + sum(innovation);
  real squares = dot_self(innovation)
                 + (1 - rho) * ((1 + rho) * square(x[1]) - square(pull) / weight);
  return 0.5 * (log((1 + rho) / weight) - squares / square(spread)) - (n - 1) * log(spread);
}
