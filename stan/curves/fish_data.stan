// Errors are normal with one SD, unless some of these are set.
int<lower=0, upper=1> constant_cv;
int<lower=0, upper=1> linear_sd;  // in the curve's length, between these two
real young_length;
real old_length;
int<lower=0, upper=1> log_errors;
int<lower=0, upper=1> student_errors;
int<lower=0, upper=1> one_sd;     // for all sets, in a fair sample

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
