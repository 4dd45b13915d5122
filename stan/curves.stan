// Growth curves: von Bertalanffy, the power form, Richards, Gompertz, logistic and their
// exponential versions, for one or more groups. Lengths are divided by their mean.
//
// The priors are on linf, k, the shape, and an origin that places the curve along the age axis:
// t0, L0, or the share of the asymptotic size that is reached at a group's youngest age.
// The files curves/geometry_*.stan choose what NUTS moves in, and a reader can skip them.
functions {
#include functions/priors.stan
#include functions/pooling.stan
#include functions/curve_shapes.stan
#include functions/length_errors.stan
#include functions/observation.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;
#include curves/curve_data.stan
#include curves/data.stan
#include curves/fish_data.stan
#include observation/data.stan
#include curves/geometry_data.stan
}
parameters {
#include curves/geometry_parameters.stan
}
transformed parameters {
  vector[groups] linf;
  vector[groups] k;
  vector[groups] log_young_share;  // size at the youngest age over the asymptotic size
  real shape;                      // 1 is von Bertalanffy, 0 Gompertz and -1 logistic
  real spread;                     // of length at age: an SD, a CV or the SD of log length
  real old_spread;                 // with a linear SD, that of old fish
  real nu;                         // Student's degrees of freedom
#include observation/parameters.stan
#include curves/geometry_transforms.stan

  // Shares at different ages cannot be pooled as they are. That of a group which starts later is
  // taken as its departure from where it would be, had it begun like the first groups.
  vector[groups] pooled_origin = raw_origin;
  if (staggered && !origin_is_t0) {
    real first = dot_product(among_first, raw_origin);
    vector[groups] begun = powered(rep_vector(log_inv_logit(first), groups), shape, gompertz);
    pooled_origin += first - logit((1 - 1e-12) * share_after(begun, exp(-k .* delay), shape,
                                                             bertalanffy, gompertz));
  }
}
model {
  if (use_priors) {
    // Each raw_x is x on an unbounded scale; see functions/priors.stan.
    target += pooled_lpdf(raw_linf | linf_prior, linf_pooling);
    target += pooled_lpdf(raw_k | k_prior, k_pooling);
    target += pooled_lpdf(pooled_origin | origin_prior, origin_pooling);
    target += raw_prior_lpdf(raw_shape | shape_prior);
    target += raw_prior_lpdf(raw_spread | spread_prior);
    if (linear_sd) target += raw_prior_lpdf(raw_old_spread | old_spread_prior);
    target += raw_prior_lpdf(raw_nu | nu_prior);
    target += observation_log_prior + log_jacobian;
  }
  if (use_likelihood) {
    // The population. With seasons, fish grow by a clock that runs fast in summer.
    vector[rows(age)] elapsed = seasonal ? clock_since_youngest * season
                                         : age - youngest - delay[group];
    vector[rows(age)] start = powered(log_young_share, shape, gompertz)[group];
    vector[rows(age)] decay = exp(-k[group] .* elapsed);
    // Fish of no group can be younger than a group's t0. Its curve is zero there.
    if (staggered && shared_ages > 0 && !gompertz) {
      decay = decay ./ fmax((1 + 1e-12) * decay .* (1 - start), 1);
    }
    vector[rows(age)] share = share_after(start, decay, shape, bertalanffy, gompertz);
    vector[rows(age)] own_curve = length_of(size_of(linf, base)[group] .* share, base);
    vector[places] curve = with_average(own_curve, shared_ages, groups);

    vector[places] sd_length;
    if (linear_sd) {
      sd_length = linear_in_length(curve, rep_vector(spread, places), rep_vector(old_spread, places),
                                   young_length, old_length);
    } else if (!one_sd) {
      sd_length = spread * (constant_cv ? curve : ones_vector(places));
    }
#include curves/likelihood.stan
  }
}
generated quantities {
  // What the priors are on: the averages of the groups.
  real overall_linf = from_raw(mean(raw_linf), linf_prior);
  real overall_k = from_raw(mean(raw_k), k_prior);
  real overall_origin = from_raw(mean(pooled_origin), origin_prior);
  vector[groups] origin = each_from_raw(raw_origin, origin_prior);
}
