// Where the curve is needed: first each group at its own ages, then, group by group, at the ages
// of the fish that belong to no group. Those fish follow the average of the groups.
int<lower=1> groups;
vector<lower=0>[groups] delay;         // from the youngest age to that of the group's own fish
int<lower=0, upper=1> staggered;       // some delay is above zero
int<lower=0> own_ages;
int<lower=0> shared_ages;
vector[own_ages + groups * shared_ages] age;
array[own_ages + groups * shared_ages] int<lower=1, upper=groups> group;
matrix[rows(age), 3] clock_since_youngest;  // see functions/observation.stan
int<lower=1> places;                        // own_ages + shared_ages

// Priors, and how far groups are expected to differ; see functions/pooling.stan.
vector[7] linf_prior;
vector[7] k_prior;
vector[7] origin_prior;
vector[7] shape_prior;
vector[7] spread_prior;
vector[7] old_spread_prior;
vector[7] nu_prior;
real<lower=0> linf_pooling;
real<lower=0> k_pooling;
real<lower=0> origin_pooling;
vector<lower=0>[groups] among_first;  // weights that average the groups without a delay
