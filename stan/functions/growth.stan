// Stochastic von Bertalanffy growth, for many cohorts at once.
// In a time t, the mean retains exp(-k t) of its distance to linf, and the variance exp(-2 k t) of
// its distance to linf_sd squared.

// The mean or variance after that time. Without `shrink`, one above its limit stays where it is.
vector grow(vector start, vector limit, vector retained, data int shrink) {
  vector[rows(start)] reached = limit - retained .* (limit - start);
  if (shrink) return reached;
  else return fmax(reached, start);
}

// The mean or variance of every cohort through its life. Cohorts are stepped together, the longest
// lived first. Their states are stacked by step: all as they enter, then all after one step, and
// so on. `cohorts_at_step` counts them, and `limit` and `retained` belong to the steps.
vector follow_cohorts(vector entering, vector limit, vector retained,
                      data array[] int cohorts_at_step, data int shrink) {
  vector[sum(cohorts_at_step)] state;
  int done = cohorts_at_step[1];
  state[1:done] = entering;
  for (s in 2:size(cohorts_at_step)) {
    int m = cohorts_at_step[s];
    int step = done - cohorts_at_step[1] + 1;
    state[(done + 1):(done + m)] = grow(segment(state, done - cohorts_at_step[s - 1] + 1, m),
                                         segment(limit, step, m), segment(retained, step, m),
                                         shrink);
    done += m;
  }
  return state;
}

// Each element, `times` times over.
vector each_repeated(vector x, data int times) {
  return to_vector(rep_matrix(x', times));
}
