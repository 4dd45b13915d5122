// The design of the terms. A pattern is a distinct row of covariates and groups.
int<lower=1> n_parameters;
array[n_parameters] int<lower=0, upper=2> link;
array[n_parameters] int<lower=0, upper=1> varies;  // whether it has terms or group effects
int<lower=1> n_patterns;
array[n_parameters] int<lower=0> n_terms;
matrix[n_patterns, sum(n_terms)] design;           // centred on the average fish

// Each grouping has some effects, and each effect a deviation for every level.
int<lower=0> n_groupings;
array[n_groupings] int<lower=2> n_levels;
array[n_groupings] int<lower=1> n_effects;
array[n_groupings] int<lower=0> n_correlated;
int<lower=0> n_deviations;
int<lower=0> n_spreads;                            // SDs and correlations
array[sum(n_effects)] int<lower=1, upper=n_parameters> effect_parameter;
array[sum(n_effects)] int<lower=0, upper=1> is_slope;
matrix[n_patterns, sum(n_effects)] effect_design;
array[sum(n_effects), n_patterns] int<lower=1, upper=n_deviations> deviation_at;

// The coefficients are each parameter's value for the average fish, then those of the terms.
// For their links and priors, see functions/prior_vectors.stan.
int<lower=n_parameters> n_coefficients;
matrix[n_coefficients, 4] coefficient_link;
vector[n_coefficients] coefficient_offset;
vector[n_coefficients] coefficient_slope;
array[n_coefficients] int coefficient_order;
array[6] int coefficient_families;
matrix[n_coefficients, 3] coefficient_arguments;
matrix[n_spreads, 4] spread_link;
vector[n_spreads] spread_offset;
vector[n_spreads] spread_slope;
array[n_spreads] int spread_order;
array[6] int spread_families;
matrix[n_spreads, 3] spread_arguments;

// The sampler's coordinates, from a pilot fit. They do not change the posterior.
vector[n_coefficients] coefficient_centre;
matrix[n_coefficients, n_coefficients] coefficient_root;
int<lower=0> n_covariances;
matrix[n_coefficients * n_coefficients, 1 + n_covariances] covariance_parts;
vector[n_spreads] spread_centre;
matrix[n_spreads, n_spreads] spread_root;
vector[n_coefficients] noise;              // the slope of the errors' log precision
int<lower=0> n_information;
vector[n_information] information;
vector[n_deviations] weighted_estimate;
matrix[n_deviations, n_coefficients] coefficient_coupling;
int<lower=0> n_coupled;                            // deviations that each later one depends on
array[n_coupled, n_deviations] int coupled;
matrix[n_deviations, n_coupled] coupling;
array[n_groupings] int<lower=0, upper=1> is_bent;
vector[n_deviations] bending;                      // of the ridge along each later effect
vector[n_deviations] ridge_centre;
matrix[n_deviations, n_coefficients] ridge_design;
