// A length-based assessment with super-individuals.
//
// Growth is given, so the time that each super-individual has spent in each length class is data.
// Those of one age and class are pooled into a few groups, and a group's survival from fishing is
// exp(-sum over past years of F[year] * sum over classes of time * selection).
// Lengths are in halves of the classes' range, and numbers in units of a rough recruitment.
functions {
  #include functions/priors.stan
}
data {
  int<lower=2> Y;                          // years
  int<lower=2> L;                          // length classes
  int<lower=1> C;                          // year classes: those before the first year, then Y
  int<lower=1> G;                          // groups
  int<lower=1> P;                          // past years that a group remembers, this one first
  vector[L] midpoint;
  matrix[G * P, L] time_in_class;
  array[P * Y] int<lower=1, upper=Y> past_year;
  array[G * Y] int<lower=1, upper=C> year_class;
  matrix[L, G] in_survey;                  // index at length per recruit, unfished, at level 1
  matrix[L, G] in_year;                    // mean numbers at length per recruit, unfished

  int<lower=1> S;                          // survey indices
  vector[S] log_index;
  array[S] int<lower=1, upper=L * Y> index_cell;
  matrix[Y, S] index_in_year;              // 1 where an index belongs to the year
  real<lower=0> index_floor;               // added to observed and predicted values
  int<lower=0> K;                          // catches
  int<lower=1> R;                          // catches a year: L, or 1 for totals
  matrix[R, L] catch_sum;                  // from numbers at length to what is reported
  vector[K] log_catch;
  array[K] int<lower=1, upper=R * Y> catch_cell;
  real<lower=0> catch_floor;
  real<lower=0> smallest_sd;               // stands for the error of pooling

  int<lower=0, upper=1> centred;           // 1 suits steps in F that catches pin down
  vector[7] first_fishing_mortality_prior;
  vector[7] fishing_step_sd_prior;
  vector[7] mean_recruitment_prior;
  vector[7] recruitment_sd_prior;
  vector[7] selection_l50_prior;
  vector[7] selection_slope_prior;
  vector[7] catchability_prior;
  vector[7] survey_sd_prior;
  vector[7] survey_year_sd_prior;
  vector[7] catch_sd_prior;
  int<lower=0, upper=1> use_priors;        // the walk in F and the spread of recruitment stay on
  int<lower=0, upper=1> use_likelihood;
}
transformed data {
  vector[Y] indices = index_in_year * rep_vector(1, S);
  // What data determine closely moves by about 10% a raw unit: Stan's adaptation of the metric
  // fails for posteriors much narrower than a unit. Fixed values and the prior alone keep theirs.
  real fine = use_likelihood ? 0.1 : 1.0;
  real fishing_unit = first_fishing_mortality_prior[1] == 0 ? 1.0 : fine;
  real slope_unit = selection_slope_prior[1] == 0 ? 1.0 : sqrt(fine);
  real catchability_unit = catchability_prior[1] == 0 ? 1.0 : fine;
}
parameters {
  real first_fishing_mortality_raw;
  real fishing_step_sd_raw;
  real mean_recruitment_raw;
  real recruitment_sd_raw;
  real selection_l50_raw;
  real selection_slope_raw;
  real catchability_raw;
  real survey_sd_raw;
  real survey_year_sd_raw;
  real catch_sd_raw;
  vector[Y - 1] step_raw;
  vector[C] recruitment_raw;
}
transformed parameters {
  real fishing_step_sd = from_raw(fishing_step_sd_raw, fishing_step_sd_prior);
  real mean_recruitment = from_raw(mean_recruitment_raw, mean_recruitment_prior);
  real recruitment_sd = from_raw(recruitment_sd_raw, recruitment_sd_prior);
  real selection_l50 = from_raw(selection_l50_raw, selection_l50_prior);
  real selection_slope = from_raw(slope_unit * selection_slope_raw, selection_slope_prior);
  real catchability = from_raw(catchability_unit * catchability_raw, catchability_prior);
  real survey_sd = from_raw(survey_sd_raw, survey_sd_prior);
  real survey_year_sd = from_raw(survey_year_sd_raw, survey_year_sd_prior);
  real catch_sd = from_raw(catch_sd_raw, catch_sd_prior);
  vector[Y] fishing_mortality
    = from_raw(fishing_unit * first_fishing_mortality_raw, first_fishing_mortality_prior)
      * exp(append_row(0, cumulative_sum((centred ? fine : fishing_step_sd) * step_raw)));
  vector[C] log_recruitment
    = use_likelihood ? fine * recruitment_raw
                     : log(mean_recruitment) + recruitment_sd * recruitment_raw;
}
model {
  if (use_priors) {
    target += raw_prior_lpdf(fishing_unit * first_fishing_mortality_raw
                             | first_fishing_mortality_prior);
    target += raw_prior_lpdf(fishing_step_sd_raw | fishing_step_sd_prior);
    target += raw_prior_lpdf(mean_recruitment_raw | mean_recruitment_prior);
    target += raw_prior_lpdf(recruitment_sd_raw | recruitment_sd_prior);
    target += raw_prior_lpdf(selection_l50_raw | selection_l50_prior);
    target += raw_prior_lpdf(slope_unit * selection_slope_raw | selection_slope_prior);
    target += raw_prior_lpdf(catchability_unit * catchability_raw | catchability_prior);
    target += raw_prior_lpdf(survey_sd_raw | survey_sd_prior);
    target += raw_prior_lpdf(survey_year_sd_raw | survey_year_sd_prior);
    target += raw_prior_lpdf(catch_sd_raw | catch_sd_prior);
  }
  target += normal_lpdf(step_raw | 0, centred ? fishing_step_sd / fine : 1.0);
  if (!use_likelihood) {
    target += std_normal_lpdf(recruitment_raw);
  } else {
    target += normal_lpdf(log_recruitment | log(mean_recruitment), recruitment_sd);

    vector[L] log_selection = log_inv_logit(selection_slope * (midpoint - selection_l50));
    vector[L] selection = exp(log_selection - log_selection[L]);
    matrix[G, Y] fished = to_matrix(time_in_class * selection, G, P)
                          * to_matrix(fishing_mortality[past_year], P, Y);
    matrix[G, Y] numbers = exp(to_matrix(log_recruitment[year_class], G, Y) - fished);

    // The indices of a year share a normal error, which is integrated out.
    vector[S] residual
      = log_index - log(catchability * to_vector(in_survey * numbers)[index_cell] + index_floor);
    real own = square(survey_sd) + square(smallest_sd);
    vector[Y] joint = own + indices * square(survey_year_sd);
    target += normal_lpdf(residual | 0, sqrt(own));
    target += 0.5 * sum(square(survey_year_sd * (index_in_year * residual)) ./ (own * joint)
                        - log(joint / own));

    if (K > 0) {
      matrix[R, Y] caught = catch_sum * ((selection * fishing_mortality') .* (in_year * numbers));
      target += normal_lpdf(log_catch | log(to_vector(caught)[catch_cell] + catch_floor),
                                        sqrt(square(catch_sd) + square(smallest_sd)));
    }
  }
}
