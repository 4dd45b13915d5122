"""The cost of comparing, of LOO by fish and of the jackknife, on plaice."""

import tempfile
from pathlib import Path

from common import in_new_process, real_survey, timed

import vbgbayes as vbg

if __name__ == "__main__":
    survey = real_survey("plaice")
    fits = {
        name: vbg.fit_cohorts(survey, limitation=name, seed=1) for name in ("yearly", "constant")
    }
    with tempfile.TemporaryDirectory() as folder:
        yearly, constant = (
            str(fit.save(Path(folder) / f"{name}.nc")) for name, fit in fits.items()
        )
        print(f"saved fit: {Path(yearly).stat().st_size / 1e6:.1f} MB")
        seconds, _ = in_new_process("-m", "vbgbayes", "compare", yearly, constant)
        print(f"vbgbayes compare, from start to end: {seconds:.1f} s")
        script = f"import vbgbayes; vbgbayes.load({yearly!r}).loo('fish')"
        print("LOO by fish: {:.1f} s, {:.0f} MB".format(*in_new_process("-c", script)))
    print(vbg.compare(fits).round(2).to_string())
    refits, seconds = timed(vbg.jackknife, fits["yearly"])
    print(f"jackknife: {seconds:.0f} s, {refits.scores['converged'].sum()} converged. {refits!r}")
