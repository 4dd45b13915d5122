// NUTS moves in Schnute's coordinates, the lengths at a young and an old age, which the data
// determine even where they leave linf open. This turns them into the model's parameters.
vector[groups] raw_linf = linf_stride * free_linf;
vector[groups] raw_k = k_stride * free_k;
vector[groups] raw_origin = origin_stride * free_origin;
real raw_shape = shape_stride * free_shape;
real raw_spread = spread_stride * free_spread;
real raw_old_spread = linear_sd ? old_spread_stride * free_old_spread[1] : 0;
real raw_nu = nu_stride * free_nu;
real log_jacobian = 0;

spread = from_raw(raw_spread, spread_prior);
old_spread = from_raw(raw_old_spread, old_spread_prior);
nu = from_raw(raw_nu, nu_prior);
if (k_knee > 0) {
  vector[groups] knees = log1p_exp(raw_k);
  log_jacobian += sum(log_inv_logit(raw_k) - log(knees));
  raw_k = log(k_knee * knees / link_slope(k_prior));
}
k = each_from_raw(raw_k, k_prior);
if (shape_knee > 0) {
  real knees = log1p_exp(raw_shape);
  log_jacobian += log_inv_logit(raw_shape) - log(knees);
  raw_shape = -log(shape_knee * knees * link_slope(shape_prior));
}
shape = from_raw(raw_shape, shape_prior);
if (prior_on_power) shape = 1 / shape;
{
  vector[groups] decay = exp(-span * k);
  // The shape where that is positive, and otherwise near zero.
  real softness = base > 0 ? 1.0 : 0.25;
  real bend = softness * log1p_exp(shape / softness) + 0.01;
  if (sample_ratio) {
    vector[groups] log_ratio = log1p_exp(-raw_origin);
    vector[groups] shortfall = shortfall_from_ratio(log_ratio, decay, bend);
    raw_origin = -log(expm1(shortfall));
    log_young_share = -shortfall;
    log_jacobian += sum(shortfall + raw_origin + bend * (log_ratio - shortfall) - log1m(decay)
                        + log1m_exp(-log_ratio));
  } else if (origin_is_t0) {
    if (staggered) {
      real rising = link_slope(origin_prior) > 0 ? 1.0 : -1.0;
      vector[groups] lowering = log1p(exp(rising * raw_origin) .* t0_room);
      raw_origin -= rising * lowering;
      log_jacobian -= sum(lowering);
    }
    vector[groups] t0 = each_from_raw(raw_origin, origin_prior);
    vector[groups] elapsed = growth_time(t0, youngest + delay, born, season);
    log_young_share = log_share_since_t0(k .* elapsed, shape, gompertz, reaches_zero);
  } else if (origin_is_L0) {
    // The share needs linf, so a rough one serves for the shear.
    log_young_share = -shortfall_from_ratio(rep_vector(rough_log_ratio, groups), decay, bend);
  } else {
    log_young_share = log(each_from_raw(raw_origin, origin_prior));
  }
  if (linf_shear > 0) {
    // Adding log(linf / old length), which depends on the other parameters only, has no Jacobian.
    vector[groups] old_share = share_after(powered(log_young_share, shape, gompertz), decay, shape,
                                           bertalanffy, gompertz);
    if (base > 0) raw_linf += linf_shear * old_size * (inv(old_share) - 1);
    else raw_linf -= linf_shear * log(old_share);
  }
  linf = each_from_raw(raw_linf, linf_prior);
  if (origin_is_L0) {
    if (!is_fixed(origin_prior)) {
      // L0 stays below linf, or the curve would fall with age.
      vector[groups] room = (linf - link_offset(origin_prior)) / link_slope(origin_prior);
      vector[groups] lowering = log1p(exp(raw_origin) .* fmax(inv(room) - L0_is_bounded, 0));
      raw_origin -= lowering;
      log_jacobian -= sum(lowering);
    }
    vector[groups] elapsed = growth_time(rep_vector(0, groups), youngest + delay, born, season);
    vector[groups] L0 = each_from_raw(raw_origin, origin_prior);
    vector[groups] at_birth = powered(log(size_of(L0, base) ./ size_of(linf, base)), shape, gompertz);
    log_young_share = log(share_after(at_birth, exp(-k .* elapsed), shape, bertalanffy, gompertz));
  }
}
