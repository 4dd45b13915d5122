// The curve; see functions/curve_shapes.stan.
real<lower=0> base;
int<lower=0, upper=1> bertalanffy;     // the shape is fixed at 1
int<lower=0, upper=1> gompertz;        // or at 0
int<lower=0, upper=1> reaches_zero;
int<lower=0, upper=1> prior_on_power;  // the shape's prior is on 1 / shape
int<lower=0, upper=1> origin_is_t0;    // with neither, it is the share at the youngest age
int<lower=0, upper=1> origin_is_L0;
real youngest;
real born;                             // the day of birth, as a fraction of the year
