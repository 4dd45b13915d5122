int<lower=0, upper=1> use_priors;
int<lower=0, upper=1> use_likelihood;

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

// Errors are normal with one SD, unless one of these is set.
int<lower=0, upper=1> constant_cv;
int<lower=0, upper=1> log_errors;
int<lower=0, upper=1> student_errors;

// Sets of fish: one an age, but for Student errors one a distinct length at an age.
int<lower=1> sets;
vector[sets] observed;  // mean length, or mean log length
vector[sets] n;
vector[sets] values;    // see functions/length_errors.stan
vector[sets] ss;

// A set is made of parts, one for each true age that it holds. Its parts stand in a run.
int<lower=0, upper=1> fair_sample;  // nothing selects by length, and ages are exact
int<lower=sets> parts;
array[parts] int<lower=1, upper=places> place;
vector<lower=0>[parts] part_share;
array[sets] int<lower=1, upper=parts> set_end;

// Priors, and how far groups are expected to differ; see functions/pooling.stan.
vector[7] linf_prior;
vector[7] k_prior;
vector[7] origin_prior;
vector[7] shape_prior;
vector[7] spread_prior;
vector[7] nu_prior;
real<lower=0> linf_pooling;
real<lower=0> k_pooling;
real<lower=0> origin_pooling;
vector<lower=0>[groups] among_first;  // weights that average the groups without a delay
