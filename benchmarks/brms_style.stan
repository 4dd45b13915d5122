// length ~ linf (1 - exp(-k (age - t0))) with lognormal errors, laid out as brms lays out a
// nonlinear model: a row for each fish, and non-centred correlated effects on log linf and log k.
data {
  int N;
  int K;
  int J;
  vector[N] Y;
  vector[N] age;
  matrix[N, K] X;
  array[N] int group;
  vector[3] centre;
}
parameters {
  vector[K] b_linf;
  vector[K] b_k;
  vector[K] b_t0;
  real<lower=0> sigma;
  vector<lower=0>[2] sd_1;
  matrix[2, J] z_1;
  cholesky_factor_corr[2] L_1;
}
model {
  matrix[J, 2] r_1 = (diag_pre_multiply(sd_1, L_1) * z_1)';
  vector[N] linf = exp(centre[1] + X * b_linf + r_1[group, 1]);
  vector[N] k = exp(centre[2] + X * b_k + r_1[group, 2]);
  vector[N] t0 = centre[3] + X * b_t0;
  Y ~ lognormal(log(linf .* (1 - exp(-k .* (age - t0)))), sigma);
  b_linf ~ normal(0, 1);
  b_k ~ normal(0, 1);
  b_t0 ~ normal(0, 4);
  sigma ~ normal(0, 0.5);
  sd_1 ~ normal(0, 0.5);
  L_1 ~ lkj_corr_cholesky(1);
  to_vector(z_1) ~ std_normal();
}
