// The sampler's coordinates. They do not change the posterior.
int<lower=0, upper=1> sample_ratio;  // sample young over old size, not the young share
real<lower=0> linf_shear;            // 1 samples the old length, 0 linf itself
real<lower=0> k_knee;                // if positive, k is sampled linearly above this value
real<lower=0> shape_knee;            // the same for 1 / power
real<lower=0> span;                  // from the youngest age to the old one
real<lower=0> old_size;              // rough values
real<lower=0> rough_log_ratio;

// These bring each parameter's SD near one.
real<lower=0> linf_stride;
real<lower=0> k_stride;
real<lower=0> origin_stride;
real<lower=0> shape_stride;
real<lower=0> spread_stride;
real<lower=0> old_spread_stride;
real<lower=0> nu_stride;

int<lower=0, upper=1> L0_is_bounded;  // by its prior, from above
vector<lower=0>[groups] t0_room;      // keeps t0 below each group's youngest age
int<lower=0, upper=2> gear_parameters;
