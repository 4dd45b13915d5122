// Each raw_x is x on an unbounded scale; see functions/priors.stan.
real raw_spread = (is_fixed(spread_prior) ? 1.0 : stride) * free_spread;
real raw_sd_power = (is_fixed(sd_power_prior) ? 1.0 : stride) * free_sd_power;
vector[biased_readers] raw_bias_intercept
  = (is_fixed(bias_intercept_prior) ? 1.0 : stride) * free_bias_intercept;
vector[biased_readers] raw_bias_slope
  = (is_fixed(bias_slope_prior) ? 1.0 : 0.2 * stride) * free_bias_slope;
vector[biased_readers] raw_bias_power
  = (is_fixed(bias_power_prior) ? 1.0 : stride) * free_bias_power;
vector[linear] raw_sd_slope = (is_fixed(sd_slope_prior) ? 1.0 : stride) * free_sd_slope;
vector[heavy] raw_hard_share = (is_fixed(hard_share_prior) ? 1.0 : stride) * free_hard_share;
vector[heavy] raw_hard_ratio = (is_fixed(hard_ratio_prior) ? 1.0 : stride) * free_hard_ratio;
