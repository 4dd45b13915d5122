// Growth curves: von Bertalanffy, the power form, Richards, Gompertz, logistic and their
// exponential versions, for one or more groups. Lengths are divided by their mean.
//
// The priors are on linf, k, the shape and an origin. NUTS moves instead in Schnute's coordinates,
// the lengths at a young and an old age, which the data determine even where they leave linf open.
functions {
#include functions/priors.stan
#include functions/pooling.stan
#include functions/curve_shapes.stan
#include functions/length_errors.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;

  // The curve; see curve_shapes.stan.
  real<lower=0> base;
  int<lower=1, upper=3> form;
  int<lower=0, upper=1> reaches_zero;
  int<lower=0, upper=1> prior_on_power;  // the shape's prior is on 1 / shape
  int<lower=1, upper=3> origin_kind;     // 1 the share at the youngest age, 2 t0, 3 L0
  real youngest;

  // Where the curve is needed: first each group at its own ages, then, group by group, at the
  // ages of the fish that belong to no group. Those fish follow the average of the groups.
  int<lower=1> groups;
  int<lower=0> own_ages;
  int<lower=0> shared_ages;
  vector[own_ages + groups * shared_ages] age;
  array[own_ages + groups * shared_ages] int<lower=1, upper=groups> group;

  // Sets of fish: one an age, but for Student errors one a distinct length at an age.
  int<lower=1, upper=4> error;  // 1 normal, 2 constant CV, 3 lognormal, 4 Student
  int<lower=1> sets;
  array[sets] int<lower=1, upper=own_ages + shared_ages> place;
  vector[sets] observed;        // mean length, or for lognormal errors mean log length
  vector[sets] n;
  vector[sets] values;
  vector[sets] ss;

  // Priors; see priors.stan and pooling.stan.
  vector[7] linf_prior;
  vector[7] k_prior;
  vector[7] origin_prior;
  vector[7] shape_prior;
  vector[7] spread_prior;
  vector[7] nu_prior;
  vector<lower=0>[3] pooling_scale;  // linf, k, origin

  // The sampler's coordinates. They do not change the posterior.
  int<lower=0, upper=1> sample_ratio;  // sample young over old size, not the young share
  real<lower=0> linf_shear;            // 1 samples the old length, 0 linf itself
  real<lower=0> k_knee;                // if positive, k is sampled linearly above this value
  real<lower=0> shape_knee;            // the same for 1 / power
  real<lower=0> span;                  // from the youngest age to the old one
  real<lower=0> old_size;              // rough values
  real<lower=0> rough_log_ratio;
  vector<lower=0>[6] stride;           // brings each parameter's SD near one
}
transformed data {
  vector[rows(age)] back_to_youngest = youngest - age;
  vector[groups] equal_shares = rep_vector(1.0 / groups, groups);
  real softness = base > 0 ? 1.0 : 0.25;
  real all_values = sum(values);
  real all_ss = sum(ss);
}
parameters {
  vector[groups] free_linf;
  vector[groups] free_k;
  vector[groups] free_origin;
  real free_shape;
  real free_spread;
  real free_nu;
}
transformed parameters {
  vector[groups] raw_k = stride[2] * free_k;
  vector[groups] raw_origin = stride[3] * free_origin;
  vector[groups] raw_linf = stride[1] * free_linf;
  vector[groups] k;
  vector[groups] linf;
  vector[groups] log_young_share;
  real raw_shape = stride[4] * free_shape;
  real shape;
  real spread = from_raw(stride[5] * free_spread, spread_prior);
  real nu = from_raw(stride[6] * free_nu, nu_prior);
  real log_jacobian = 0;
  if (k_knee > 0) {
    vector[groups] knees = log1p_exp(raw_k);
    log_jacobian += sum(log_inv_logit(raw_k) - log(knees));
    raw_k = log(k_knee * knees / k_prior[7]);
  }
  k = each_from_raw(raw_k, k_prior);
  if (shape_knee > 0) {
    real knees = log1p_exp(raw_shape);
    log_jacobian += log_inv_logit(raw_shape) - log(knees);
    raw_shape = -log(shape_knee * knees * shape_prior[7]);
  }
  shape = from_raw(raw_shape, shape_prior);
  if (prior_on_power) shape = 1 / shape;
  {
    vector[groups] kept = exp(-span * k);
    // The shape where that is positive, and otherwise near zero.
    real bend = softness * log1p_exp(shape / softness) + 0.01;
    if (sample_ratio) {
      vector[groups] log_ratio = log1p_exp(-raw_origin);
      vector[groups] shortfall = shortfall_from_ratio(log_ratio, kept, bend);
      raw_origin = -log(expm1(shortfall));
      log_young_share = -shortfall;
      log_jacobian += sum(shortfall + raw_origin + bend * (log_ratio - shortfall) - log1m(kept)
                          + log1m_exp(-log_ratio));
    } else if (origin_kind == 1) {
      log_young_share = log(each_from_raw(raw_origin, origin_prior));
    } else if (origin_kind == 2) {
      log_young_share = log_share_since_t0(
        k .* (youngest - each_from_raw(raw_origin, origin_prior)), shape, form, reaches_zero);
    } else {
      // With L0 the share needs linf, so a rough one serves for the shear.
      log_young_share = -shortfall_from_ratio(rep_vector(rough_log_ratio, groups), kept, bend);
    }
    if (linf_shear > 0) {
      // Adding log(linf / old length), which depends on the other parameters only, has no Jacobian.
      vector[groups] old_share = share_after(powered(log_young_share, shape, form), kept, shape,
                                             form);
      if (base > 0) raw_linf += linf_shear * old_size * (inv(old_share) - 1);
      else raw_linf -= linf_shear * log(old_share);
    }
    linf = each_from_raw(raw_linf, linf_prior);
    if (origin_kind == 3) {
      vector[groups] at_birth = size_of(each_from_raw(raw_origin, origin_prior), base)
                                ./ size_of(linf, base);
      vector[groups] start = powered(log(at_birth), shape, form);
      log_young_share = log(share_after(start, exp(-youngest * k), shape, form));
    }
  }
}
model {
  if (use_priors) {
    target += log_jacobian;
    target += pooled_lpdf(raw_linf | linf_prior, pooling_scale[1]);
    target += pooled_lpdf(raw_k | k_prior, pooling_scale[2]);
    target += pooled_lpdf(raw_origin | origin_prior, pooling_scale[3]);
    target += raw_prior_lpdf(raw_shape | shape_prior);
    target += raw_prior_lpdf(stride[5] * free_spread | spread_prior);
    target += raw_prior_lpdf(stride[6] * free_nu | nu_prior);
  }
  if (use_likelihood) {
    vector[rows(age)] start = powered(log_young_share, shape, form)[group];
    vector[rows(age)] kept = exp(k[group] .* back_to_youngest);
    vector[rows(age)] share = share_after(start, kept, shape, form);
    vector[rows(age)] curve = length_of(size_of(linf, base)[group] .* share, base);
    vector[own_ages + shared_ages] expected;
    if (shared_ages == 0) {
      expected = curve;
    } else {
      expected = append_row(
        head(curve, own_ages),
        to_matrix(tail(curve, groups * shared_ages), shared_ages, groups) * equal_shares);
    }
    if (error == 1) {
      target += normal_common_lpdf(observed | n, all_values, all_ss, expected, spread);
    } else if (error == 2) {
      vector[sets] sd_ = spread * expected;
      target += normal_sets_lpdf(observed | n, values, ss, expected, sd_);
    } else if (error == 3) {
      target += normal_common_lpdf(observed | n, all_values, all_ss, log(expected), spread);
    } else {
      target += student_counts_lpdf(observed | n, expected[place], spread, nu);
    }
  }
}
generated quantities {
  // What the priors are on: the averages of the groups.
  real overall_linf = from_raw(mean(raw_linf), linf_prior);
  real overall_k = from_raw(mean(raw_k), k_prior);
  real overall_origin = from_raw(mean(raw_origin), origin_prior);
  vector[groups] origin = each_from_raw(raw_origin, origin_prior);
}
