int<lower=1> N;                      // distinct returns
vector<lower=0>[N] release;
vector[N] increment;                 // length at recapture less length at release
vector<lower=0>[N] elapsed;
vector<lower=0>[N] count;
int<lower=0, upper=1> normal_growth;
int<lower=0, upper=1> lognormal_growth;       // with neither, true growth is gamma
int<lower=0, upper=1> constant_sd;            // its SD is `spread`
int<lower=0, upper=1> proportional_variance;  // or its variance spread * mean; else spread * mean^2
real<lower=0> smallest_growth;       // floors that keep the densities finite
real<lower=0> smallest_variance;
real<lower=0> largest_cv2;
int<lower=0, upper=1> use_priors;
int<lower=0, upper=1> use_likelihood;
