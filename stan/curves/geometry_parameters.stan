vector[groups] free_linf;
vector[groups] free_k;
vector[groups] free_origin;
real free_shape;
real free_spread;
vector[linear_sd] free_old_spread;
real free_nu;
vector[2 * seasonal] season_raw;
vector[gear_parameters] gear_raw;
