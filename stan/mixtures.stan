// Length frequencies as a mixture of ages. Samples share growth and have their own proportions.
//
// Lengths are divided by a typical length. A cell is one class of one sample. The likelihood
// leaves out the multinomial coefficients, which hold no parameter.
functions {
  #include functions/priors.stan
  #include functions/growth.stan
  #include functions/class_probability.stan
  #include functions/mixture_components.stan
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;

  // The classes cover all lengths: the first and last are open, and may be empty.
  int<lower=3> n_classes;
  int<lower=1> n_samples;
  vector[n_classes + 1] edges;
  vector[n_classes] caught;                  // 0 where fish cannot be caught, else 1
  matrix[n_classes, n_samples] seen;         // the same, but 0 too in a cell that is held out
  int<lower=1> n_cells;                      // cells with fish
  array[n_cells] int cell;                   // position in a class-by-sample matrix, by column
  array[n_cells] int sample_of_cell;
  vector[n_cells] count;
  vector[n_samples] n_seen;                  // sum of `count` in each sample
  int<lower=0, upper=1> overdispersed;       // Dirichlet-multinomial, else multinomial
  vector[n_samples] sample_size;

  // The aged subsample, by its position in three matrices.
  int<lower=0> n_aged;
  vector[n_aged] aged_count;
  array[n_aged] int aged_cell;               // class by sample
  array[n_aged] int aged_component;          // class by (age within year)
  array[n_aged] int aged_proportion;         // age by sample

  int<lower=1> n_ages;
  int<lower=1, upper=3> family;              // normal, lognormal, gamma
  int<lower=2> n_nodes;                      // for the gamma's quadrature

  // The means, and what `growth` holds for each form:
  //   1 ordered  one value for each age: see ordered_means
  //   2 spaced   first mean, increment
  //   3 curve    first mean, linf, k
  //   4 cohorts  the same, and the SDs between years of log first mean and log linf
  int<lower=1, upper=4> mean_form;
  int<lower=1> n_growth;
  vector[n_ages] next_fixed;                 // see ordered_means
  int<lower=0> n_steps;                      // years through which cohorts grow
  int<lower=1> n_years;                      // sampled years with means of their own
  array[n_years] int sampled_year;           // 1 to n_steps + 1
  array[n_samples] int year_of_sample;       // 1 to n_years
  // How each yearly deviation, of first mean and then of linf, is sampled: from 0, non-centred, to
  // 1, centred in units of `usual_cv`. This changes no posterior.
  vector[2 * n_steps] centring;
  vector[2 * n_steps] usual_cv;

  // The SDs, and what `spread` holds: 1 SDs, by `spread_of_age`; 2 the CV; 3 first and last SD.
  int<lower=1, upper=3> sd_form;
  int<lower=1> n_spreads;
  array[n_ages] int spread_of_age;

  // Proportions are fixed_proportion + share_out * (a simplex with a Dirichlet prior).
  int<lower=1> n_shares;
  vector[n_ages] fixed_proportion;
  matrix[n_ages, n_shares] share_out;
  real<lower=0> concentration;

  // Priors of growth, spread and overdispersion, in that order.
  array[n_growth + n_spreads + overdispersed] vector[7] prior;

  // raw = centre + stretch * z. This changes no posterior: zeros and the identity will do. With
  // the mode and a root of its covariance, NUTS works as fast for a million fish as for a hundred.
  int<lower=1> n_raw;
  vector[n_raw] centre;
  matrix[n_raw, n_raw] stretch;
}
transformed data {
  // `raw` holds these, then 2 * n_steps yearly deviations, then the log ratios of the shares.
  int n_values = n_growth + n_spreads + overdispersed;
  int n_before_shares = n_values + 2 * n_steps;
  matrix[2, n_nodes] rule = gauss_legendre(n_nodes);
  matrix[2, 24] fine_rule = gauss_legendre(24);
}
parameters {
  vector[n_raw] z;
}
transformed parameters {
  vector[n_raw] raw = centre + stretch * z;
  vector[n_values] value;
  for (i in 1:n_values) value[i] = from_raw(raw[i], prior[i]);
  vector[n_growth] growth = value[1:n_growth];
  vector[n_spreads] spread = value[(n_growth + 1):(n_growth + n_spreads)];

  matrix[n_ages, n_years] means;
  vector[n_steps] yearly_linf;
  vector[2 * n_steps] deviation_sd;
  if (mean_form == 1) {
    means[:, 1] = ordered_means(growth, next_fixed);
  } else if (mean_form == 2) {
    means[:, 1] = growth[1] + growth[2] * linspaced_vector(n_ages, 0, n_ages - 1);
  } else if (mean_form == 3) {
    means[:, 1] = curve_means(n_ages, growth[1], growth[2], growth[3]);
  } else {
    vector[2 * n_steps] cv = append_row(rep_vector(growth[4], n_steps),
                                        rep_vector(growth[5], n_steps));
    deviation_sd = exp(centring .* log(cv ./ usual_cv));
    vector[2 * n_steps] factor = exp(cv .* raw[(n_values + 1):n_before_shares] ./ deviation_sd);
    vector[n_steps] first_mean = growth[1] * head(factor, n_steps);
    yearly_linf = growth[2] * tail(factor, n_steps);
    vector[n_ages] first_year = curve_means(n_ages, growth[1], growth[2], growth[3]);
    means = cohort_means(first_year, first_mean, yearly_linf, growth[3])[:, sampled_year];
  }

  matrix[n_ages, n_years] sds;
  if (sd_form == 1) sds = rep_matrix(spread[spread_of_age], n_years);
  else if (sd_form == 2) sds = spread[1] * means;
  else sds = linear_sds(means, spread[1], spread[2]);

  matrix[n_shares, n_samples] shares = rep_matrix(1, n_shares, n_samples);
  if (n_shares > 1) {
    shares[2:n_shares] = exp(to_matrix(raw[(n_before_shares + 1):n_raw], n_shares - 1, n_samples));
    shares = shares ./ rep_matrix(rep_row_vector(1, n_shares) * shares, n_shares);
  }
  matrix[n_ages, n_samples] proportion
    = rep_matrix(fixed_proportion, n_samples) + share_out * shares;
}
model {
  if (use_priors) {
    for (i in 1:n_values) target += raw_prior_lpdf(raw[i] | prior[i]);
    if (n_steps > 0) target += normal_lpdf(raw[(n_values + 1):n_before_shares] | 0, deviation_sd);
    target += concentration * sum(log(shares));  // Dirichlet, with its Jacobian
  }
  if (use_likelihood) {
    vector[n_ages * n_years] all_means = to_vector(means);
    vector[n_ages * n_years] all_sds = to_vector(sds);
    // The floor, 30 SDs out, keeps the gradient finite when a fish is far from every component.
    matrix[n_classes, n_ages * n_years] p
      = class_probabilities(family, edges, all_means, all_sds, rule, fine_rule) + 1e-200;
    matrix[n_classes, n_samples] mixed;
    if (n_years == 1) {
      mixed = p * proportion;
    } else {
      for (s in 1:n_samples)
        mixed[:, s] = block(p, 1, (year_of_sample[s] - 1) * n_ages + 1, n_classes, n_ages)
                      * proportion[:, s];
    }
    vector[n_samples] p_seen = (rep_row_vector(1, n_classes) * (seen .* mixed))';

    if (overdispersed) {
      // Counts vary about 1 + overdispersion times as much as multinomial ones.
      vector[n_samples] p_caught = (caught' * mixed)';
      // Below the floor the lgamma terms cancel into rounding error, which can trap a chain.
      vector[n_samples] precision = sample_size / fmax(value[n_values], 1e-6);
      vector[n_cells] alpha = to_vector(mixed)[cell] .* (precision ./ p_caught)[sample_of_cell];
      vector[n_samples] alpha_seen = precision .* p_seen ./ p_caught;
      target += sum(lgamma(count + alpha) - lgamma(alpha))
                - sum(lgamma(n_seen + alpha_seen) - lgamma(alpha_seen));
    } else {
      target += dot_product(count, log(to_vector(mixed)[cell])) - dot_product(n_seen, log(p_seen));
    }

    // Ages given length, which holds however the fish to be aged were picked by length.
    if (n_aged > 0)
      target += dot_product(aged_count, log(to_vector(p)[aged_component]
                                            .* to_vector(proportion)[aged_proportion]
                                            ./ to_vector(mixed)[aged_cell]));
  }
}
