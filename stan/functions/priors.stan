// Priors as data, so that one compiled program serves any choice of them.
//
// A prior is a vector of seven numbers:
//   1    family: 0 fixed, 1 normal, 2 lognormal, 3 Student t, 4 gamma, 5 uniform, 6 beta
//   2-4  its arguments, in Stan's order
//   5    link from the unbounded parameter `raw` to the value a + b f(raw), where f is
//        0 zero, 1 identity, 2 exp, 3 log1p_exp, 4 inv_logit
//   6-7  a and b

// The value that an unbounded parameter stands for.
real from_raw(real raw, data vector prior) {
  if (prior[5] == 0) return prior[6];
  else if (prior[5] == 1) return prior[6] + prior[7] * raw;
  else if (prior[5] == 2) return prior[6] + prior[7] * exp(raw);
  else if (prior[5] == 3) return prior[6] + prior[7] * log1p_exp(raw);
  else return prior[6] + prior[7] * inv_logit(raw);
}

// Log prior density of a value, up to the constant of any truncation.
real prior_lpdf(real value, data vector prior) {
  if (prior[1] == 1) return normal_lpdf(value | prior[2], prior[3]);
  else if (prior[1] == 2) return lognormal_lpdf(value | prior[2], prior[3]);
  else if (prior[1] == 3) return student_t_lpdf(value | prior[2], prior[3], prior[4]);
  else if (prior[1] == 4) return gamma_lpdf(value | prior[2], prior[3]);
  else if (prior[1] == 5) return uniform_lpdf(value | prior[2], prior[3]);
  else if (prior[1] == 6) return beta_lpdf(value | prior[2], prior[3]);
  else return 0;
}

// Log prior density of the unbounded parameter, with the Jacobian of from_raw.
// The parameter behind a fixed value is an idle standard normal.
real raw_prior_lpdf(real raw, data vector prior) {
  real density = prior_lpdf(from_raw(raw, prior) | prior);
  if (prior[5] == 0) return std_normal_lpdf(raw);
  else if (prior[5] == 1) return density;
  else if (prior[5] == 2) return density + raw;
  else if (prior[5] == 3) return density + log_inv_logit(raw);
  else return density + log_inv_logit(raw) + log1m_inv_logit(raw);
}
