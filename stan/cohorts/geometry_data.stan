  // The sampler's geometry. It changes how fast NUTS moves, not the posterior.
  // The links from the real line; see functions/prior_vectors.stan.
  matrix[n_levels, 4] level_link;
  vector[n_levels] level_intercept;
  vector[n_levels] level_slope;
  matrix[n_spreads + n_fractions, 4] pooling_link;
  vector[n_spreads + n_fractions] pooling_intercept;
  vector[n_spreads + n_fractions] pooling_slope;

  // The effects are a basis times the coordinates; see functions/sparse.stan.
  int<lower=0> n_coordinates;
  int<lower=0> n_basis_blocks;
  array[3, n_basis_blocks + 1] int basis_start;
  array[basis_start[2, n_basis_blocks + 1] - 1] int basis_column;
  vector[basis_start[3, n_basis_blocks + 1] - 1] basis;
  array[n_coordinates] int coordinate_spread_at;
  array[n_coordinates] int coordinate_persistence_at;
  array[n_coordinates] int coordinate_transient_at;
  vector<lower=0>[n_coordinates] roughness;    // The sum of squared differences of its basis vector.
  vector<lower=0>[n_coordinates] information;  // What the data say of it: a precision,
  vector[n_coordinates] weighted_estimate;     // and that precision times an estimate.
  vector<lower=0>[n_coordinates] confounding;  // How fast the year effects' variance weakens both.
  int year_effect_spread_at;
  // The last coordinates can mimic the leading ones, and are placed given those.
  int<lower=0> n_leading;
  int<lower=0> n_coupling_blocks;
  array[3, n_coupling_blocks + 1] int coupling_start;
  array[coupling_start[2, n_coupling_blocks + 1] - 1] int coupling_column;
  vector[coupling_start[3, n_coupling_blocks + 1] - 1] coupling;

  // Levels, and then the raw season and gear, follow all effects.
  int<lower=0> n_observation;
  vector[n_levels + n_observation] level_centre;
  matrix[rows(level_centre), rows(level_centre) + n_coordinates] level_mixing;

  // The data fix the growth over `anchor_time` whatever k is. So what acts through linf is sampled
  // as that growth, and divided by a power of 1 - exp(-k anchor_time), relative to its usual value.
  real<lower=0> anchor_time;
  real<lower=0> usual_growth;
  matrix[n_levels, n_groups] level_power;  // By the group whose k it is.
  matrix[n_levels, n_levels] level_base;   // Adds the length from which linf rises.
  vector[n_spreads + 1] spread_power;      // Of the average over the groups.
  vector<lower=0, upper=1>[n_coordinates] coordinate_as_growth;
  real total_power;
  int<lower=0, upper=1> linf_sd_as_mean_square;

  // How the entering means' own effects follow the response; see geometry.stan.
  array[2] int<lower=0> n_sheared;
  array[n_sheared[1]] int entry_coordinate_at;
  array[n_sheared[2]] int linf_coordinate_at;
  matrix[n_sheared[1], n_sheared[2]] response_shear;
  vector[n_sheared[1]] usual_shear;
  real usual_response;
