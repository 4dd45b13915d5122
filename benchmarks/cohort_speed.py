"""The main job: the plaice posterior, maximum likelihood and the whole demo."""

import statistics
import tempfile

from common import in_new_process, real_survey, timed

import vbgbayes as vbg

if __name__ == "__main__":
    # First, while this process is small: a child's peak memory starts at its parent's.
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            in_new_process("-m", "vbgbayes", "demo", "--out", folder, "--force") for _ in range(3)
        ]
    print(f"demo: {statistics.median(s for s, _ in runs):.1f} s, {max(m for _, m in runs):.0f} MB")
    survey = real_survey("plaice")
    for limitation in ("constant", "yearly"):
        options = {"method": "mle", "survey_noise": False, "limitation": limitation}
        runs = [timed(vbg.fit_cohorts, survey, **options) for _ in range(5)]
        fit = runs[0][0]
        print(
            f"maximum likelihood, {limitation}: {statistics.median(s for _, s in runs):.2f} s, "
            f"log-likelihood {fit.log_likelihood:.3f}, k {fit.summary()['estimate']['k']:.4f}"
        )
    for seed in range(1, 6):
        fit, seconds = timed(vbg.fit_cohorts, survey, seed=seed)
        ess = fit.summary()["ess_bulk"].filter(regex=r"^(k|linf\[.*)$").min()
        print(f"posterior, seed {seed}: {seconds:.2f} s, ESS of k and linf {ess:.0f}.", end=" ")
        print(fit.diagnostics.verdict)
