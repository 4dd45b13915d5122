// Ageing error, from two or more readings of each fish. A reading is normal about the reader's
// mean for the true age, and is then rounded to a whole age from 0. The true age is summed out.
// With heavy tails, a share of the readings is hard: their SD is some times that of the rest.
functions {
#include functions/priors.stan
#include functions/pooling.stan

  // The chance of each answer at each true age. Lower tails are used, which keep their digits.
  matrix rounded_normal(matrix miss, matrix expected, matrix sharpness, data vector reads_zero) {
    matrix[rows(miss), cols(miss)] chance
      = Phi((0.5 - miss) .* sharpness) - Phi((-0.5 - miss) .* sharpness);
    if (sum(reads_zero) > 0) {
      chance += diag_pre_multiply(reads_zero, Phi((-0.5 - expected) .* sharpness));
    }
    return chance;
  }
}
data {
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=1> use_likelihood;

  // The log shares of the true ages follow straight lines between knots, relative to one knot.
  int<lower=1> ages;
  vector<lower=0>[ages] age;
  int<lower=0> free_knots;
  matrix[ages, free_knots] from_knots;
  matrix[free_knots, free_knots] knot_steps;  // gives the differences between neighbouring knots
  real<lower=0> step_sd;
  real<lower=1> typical_age;

  // An answer is an age as read by a reader. The last reader stands for all who are unbiased.
  int<lower=0> biased_readers;
  int<lower=1> answers;
  vector<lower=0>[answers] read_age;
  vector<lower=0, upper=1>[answers] reads_zero;
  array[answers] int<lower=1, upper=biased_readers + 1> reader;

  // Sets of fish with the same readings. Each reading is an answer or, numbered on from those, a
  // row of `certain`: an indicator for a known age, or all ones for a gap.
  int<lower=1> sets;
  int<lower=2> readings;
  int<lower=1> certainties;
  matrix[certainties, ages] certain;
  array[readings, sets] int<lower=1, upper=answers + certainties> answer;
  vector<lower=0>[sets] count;
  real<lower=0> slip_chance;  // of any reading, however wrong

  int<lower=0, upper=1> linear;  // the SD rises by sd_slope a year
  int<lower=0, upper=1> heavy;

  vector[7] spread_prior;
  vector[7] sd_slope_prior;
  vector[7] hard_share_prior;
  vector[7] hard_ratio_prior;
  vector[7] sd_power_prior;
  vector[7] bias_intercept_prior;
  vector[7] bias_slope_prior;
  vector[7] bias_power_prior;
#include ageing/geometry_data.stan
}
parameters {
#include ageing/geometry_parameters.stan
}
transformed parameters {
#include ageing/geometry_transforms.stan
  real spread = from_raw(raw_spread, spread_prior);  // a CV if sd_power is 1, an SD if it is 0
  real sd_power = from_raw(raw_sd_power, sd_power_prior);
  vector[linear] sd_slope = each_from_raw(raw_sd_slope, sd_slope_prior);
  vector[heavy] hard_share = each_from_raw(raw_hard_share, hard_share_prior);
  vector[heavy] hard_ratio = each_from_raw(raw_hard_ratio, hard_ratio_prior);
  vector[biased_readers] bias_intercept = each_from_raw(raw_bias_intercept, bias_intercept_prior);
  vector[biased_readers] bias_slope = each_from_raw(raw_bias_slope, bias_slope_prior);
  vector[biased_readers] bias_power = each_from_raw(raw_bias_power, bias_power_prior);
  vector[ages] true_share = rep_vector(1, ages);
  if (free_knots > 0) true_share = softmax(from_knots * log_knot);
}
model {
  if (use_priors) {
    target += raw_prior_lpdf(raw_spread | spread_prior);
    target += raw_prior_lpdf(raw_sd_power | sd_power_prior);
    if (linear) target += raw_prior_lpdf(raw_sd_slope[1] | sd_slope_prior);
    if (heavy) {
      target += raw_prior_lpdf(raw_hard_share[1] | hard_share_prior);
      target += raw_prior_lpdf(raw_hard_ratio[1] | hard_ratio_prior);
    }
    for (r in 1:biased_readers) {
      target += raw_prior_lpdf(raw_bias_intercept[r] | bias_intercept_prior);
      target += raw_prior_lpdf(raw_bias_slope[r] | bias_slope_prior);
      target += raw_prior_lpdf(raw_bias_power[r] | bias_power_prior);
    }
  }
  // This stays on under maximum likelihood, as a penalty: an age without fish has no finite log.
  if (free_knots > 0) target += normal_lpdf(knot_steps * log_knot | 0, step_sd);

  if (use_likelihood) {
    // A reading before it is rounded, by reader and true age.
    matrix[biased_readers + 1, ages] mean_read;
    for (r in 1:biased_readers) {
      mean_read[r] = bias_intercept[r] + bias_slope[r] * typical_age
                     * exp(bias_power[r] * log(age' / typical_age + 1e-12));
    }
    mean_read[biased_readers + 1] = age';
    row_vector[ages] inverse_sd = exp(-sd_power * log(fmax(age', 1))) / spread;
    if (linear) inverse_sd = inv(spread + sd_slope[1] * (fmax(age', 1) - 1));
    // The SD is that of all readings, so the easy ones are sharper.
    if (heavy) inverse_sd *= sqrt(1 + hard_share[1] * (square(hard_ratio[1]) - 1));

    matrix[answers, ages] expected = mean_read[reader];
    matrix[answers, ages] sharpness = rep_matrix(inverse_sd, answers);
    matrix[answers, ages] miss = abs(rep_matrix(read_age, ages) - expected);
    matrix[answers, ages] chance = rounded_normal(miss, expected, sharpness, reads_zero);
    if (heavy) {
      matrix[answers, ages] blunt = sharpness / hard_ratio[1];
      chance += hard_share[1] * (rounded_normal(miss, expected, blunt, reads_zero) - chance);
    }

    // The readings of a fish are independent, given its true age.
    matrix[answers + certainties, ages] given_age = append_row(chance + slip_chance, certain);
    matrix[sets, ages] joint = given_age[answer[1]];
    for (j in 2:readings) joint = joint .* given_age[answer[j]];
    target += dot_product(count, log(joint * true_share));
  }
}
