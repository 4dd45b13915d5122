// Terms and group effects on a model's parameters. Needs prior_vectors.stan.
// A program includes the four files of terms/; see curve_terms.stan for how.

// From a parameter's value to its linear predictor: 0 is the identity, 1 log and 2 logit.
real on_link_scale(real value, data int link) {
  if (link == 1) return log(value);
  else if (link == 2) return logit(value);
  else return value;
}

// The Cholesky factor of a covariance. `spread` holds the SDs, and then for each pair among the
// first `correlated` effects their partial correlation, as (1 + correlation) / 2.
matrix covariance_root(vector spread, data int effects, data int correlated) {
  matrix[effects, effects] root = diag_matrix(head(spread, effects));
  int at = effects;
  for (a in 1:(correlated - 1)) {
    for (b in (a + 1):correlated) {
      at += 1;
      real partial = 2 * spread[at] - 1;
      root[b, a] = root[b, b] * partial;
      root[b, b] *= sqrt(1 - square(partial));
    }
  }
  return root;
}

// Every level's standard effects v ~ Normal(0, I), from coordinates z that are standard normal if
// the level's likelihood is exp(score' v - v' information v / 2). So effects are centred where the
// data are strong and non-centred where they are weak, and no funnel forms.
// Each row is a level; `information` holds its matrix. The last column returned is the Jacobian's
// inverse. This is Cholesky's algorithm, run for all levels at once.
matrix standard_effects(matrix z, matrix score, matrix information, data int d) {
  array[d, d] vector[rows(z)] root;
  array[d] vector[rows(z)] v;
  matrix[rows(z), d + 1] found;
  vector[rows(z)] volume;
  for (a in 1:d) {
    vector[rows(z)] ahead = score[:, a];
    for (b in 1:a) {
      vector[rows(z)] rest = information[:, (a - 1) * d + b];
      for (c in 1:(b - 1)) rest -= root[a, c] .* root[b, c];
      if (b < a) {
        root[a, b] = rest ./ root[b, b];
        ahead -= root[a, b] .* v[b];
      } else {
        root[a, a] = sqrt(1 + rest);
      }
    }
    v[a] = ahead ./ root[a, a];
    if (a == 1) volume = root[a, a];
    else volume .*= root[a, a];
  }
  for (back in 1:d) {
    int a = d + 1 - back;
    vector[rows(z)] behind = v[a] + z[:, a];
    for (b in (a + 1):d) behind -= root[b, a] .* v[b];
    v[a] = behind ./ root[a, a];
    found[:, a] = v[a];
  }
  found[:, d + 1] = volume;
  return found;
}

// The Kronecker product of a matrix with itself, which turns each flattened H into root' H root.
matrix squared_root(matrix root, data int d) {
  matrix[d * d, d * d] product;
  for (a in 1:d) {
    for (b in 1:d) product[((a - 1) * d + 1):(a * d), ((b - 1) * d + 1):(b * d)] = root[a, b] * root;
  }
  return product;
}
