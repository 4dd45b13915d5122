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

// Effect `a` of every level, from the standard effects.
vector effect_of(array[] vector standard, matrix root, data int J, data int a) {
  vector[J] total = root[a, 1] * standard[1];
  for (b in 2:a) total += root[a, b] * standard[b];
  return total;
}

// Every level's standard effects v ~ Normal(0, I), from coordinates z that are standard normal if
// the likelihood of its effects u = root v is exp(sharpening (score' u - u' information u / 2)).
// So they are centred where the data are strong and non-centred where weak, and no funnel forms.
// This is Cholesky's algorithm for all levels at once; each row of `information` is one's matrix.
// After the effects comes the inverse of each level's Jacobian.
array[] vector standard_effects(vector z, vector score, data matrix information, real sharpening,
                                matrix root, data int J, data int d) {
  array[d, d] vector[J] factor;
  array[d + 1] vector[J] v;
  for (a in 1:d) {
    vector[d] own = sharpening * root[:, a];
    vector[J] ahead = own[a] * segment(score, (a - 1) * J + 1, J);
    for (b in (a + 1):d) ahead += own[b] * segment(score, (b - 1) * J + 1, J);
    for (b in 1:a) {
      vector[J] rest = information * to_vector(own * root[:, b]');
      for (c in 1:(b - 1)) rest -= factor[a, c] .* factor[b, c];
      if (b < a) {
        factor[a, b] = rest ./ factor[b, b];
        ahead -= factor[a, b] .* v[b];
      } else {
        factor[a, a] = sqrt(1 + rest);
      }
    }
    v[a] = ahead ./ factor[a, a];
    v[d + 1] = a == 1 ? factor[a, a] : v[d + 1] .* factor[a, a];
  }
  for (back in 1:d) {
    int a = d + 1 - back;
    vector[J] behind = v[a] + segment(z, (a - 1) * J + 1, J);
    for (b in (a + 1):d) behind -= factor[b, a] .* v[b];
    v[a] = behind ./ factor[a, a];
  }
  return v;
}
