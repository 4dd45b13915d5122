// One family holds every curve. A fish's size is its length (general model 1) or the log of its
// length over a base (general model 2), and `share` is its size over the asymptotic size. Then
//
//   1 - share^shape   decays as exp(-k age).
//
// Shape 1 is von Bertalanffy, 1 / power the power form, -1 the logistic and the limit 0 Gompertz.

// Size from length. A base of 0 stands for general model 1.
vector size_of(vector length, data real base) {
  if (base > 0) return log(length / base);
  else return length;
}

vector length_of(vector size_, data real base) {
  if (base > 0) return base * exp(size_);
  else return size_;
}

// A share in the form that share_after takes: to the power of the shape, or for Gompertz its log.
vector powered(vector log_share, real shape, data int gompertz) {
  if (gompertz) return log_share;
  else return exp(shape * log_share);
}

// The share after some time, where `decay` is exp(-k time).
vector share_after(vector start, vector decay, real shape, data int bertalanffy, data int gompertz) {
  if (bertalanffy) return 1 - decay + decay .* start;
  else if (gompertz) return exp(decay .* start);
  else return exp(log(1 - decay + decay .* start) / shape);
}

// Log share at the age where k (age - t0) = `elapsed`. With a positive shape, size is zero at t0.
// In the Gompertz and logistic curves, which never reach zero, size grows fastest there.
vector log_share_since_t0(vector elapsed, real shape, data int gompertz, data int reaches_zero) {
  if (reaches_zero) return log1m_exp(-elapsed) / shape;
  else if (gompertz) return -exp(-elapsed);
  else return -log1p_exp(-elapsed);
}

// Schnute's form: minus the log share at a young age, given the log of the ratio of an old fish's
// size to the young one's and the `decay` between them. It is exact where bend = shape > 0.
vector shortfall_from_ratio(vector log_ratio, vector decay, real bend) {
  return log1p(expm1(bend * log_ratio) ./ (1 - decay)) / bend;
}

// The time for growth between two ages, by Somers's seasonal clock; see observation.stan.
vector growth_time(vector from_age, vector to_age, data real born, vector season) {
  vector[rows(from_age)] from_angle = 2 * pi() * (born + from_age);
  vector[rows(to_age)] to_angle = 2 * pi() * (born + to_age);
  return append_col(to_age - from_age, append_col(sin(to_angle) - sin(from_angle),
                                                  cos(from_angle) - cos(to_angle)) / (2 * pi()))
         * season;
}
