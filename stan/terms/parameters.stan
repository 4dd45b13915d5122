// All are nearly standard normal in the posterior.
vector[n_coefficients] coefficient_z;
vector[n_spreads] spread_z;
vector[n_deviations] deviation_z;
