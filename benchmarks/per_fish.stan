// The cohort model without survey noise or pooling, written the plain way: one term for each fish.
data {
  int T;
  int A;
  int N;
  array[N] int cell;  // (year - 1) * A + age
  vector[N] y;        // Length divided by its mean.
}
parameters {
  real<lower=0> k;
  vector[T - 1] linf;
  vector<lower=0>[T - 1] linf_sd;
  vector[T + A - 1] entry_mean;
  vector<lower=0>[T + A - 1] entry_sd;
}
model {
  real p = exp(-k);
  vector[T * A] m;
  vector[T * A] v;
  for (t in 1:T) {
    for (a in 1:A) {
      int i = (t - 1) * A + a;
      if (a == 1 || t == 1) {
        m[i] = entry_mean[a == 1 ? t : T + a - 1];
        v[i] = square(entry_sd[a == 1 ? t : T + a - 1]);
      } else {
        m[i] = p * m[i - A - 1] + (1 - p) * linf[t - 1];
        v[i] = square(p) * v[i - A - 1] + (1 - square(p)) * square(linf_sd[t - 1]);
      }
    }
  }
  k ~ lognormal(-1.5, 1);
  linf ~ normal(1.5, 0.5);
  linf_sd ~ lognormal(-1.7, 1);
  entry_mean ~ normal(1, 0.5);
  entry_sd ~ lognormal(-2, 1);
  y ~ normal(m[cell], sqrt(v)[cell]);
}
