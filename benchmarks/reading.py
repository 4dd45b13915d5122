"""Time and memory of reading a million rows, and how both grow with the number of rows.

    python benchmarks/reading.py [--rows 1000000] [--only tidy,datras]

Each file is read in a fresh process. The time is that of `read_survey` and `cells`; the memory is
the peak of the whole process, imports included. The targets are 3 s and 500 MB for a million rows.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

READER = """
import resource, sys, time, warnings
from pathlib import Path
from vbgbayes.surveys import read_survey
warnings.simplefilter("ignore")
start, cpu = time.perf_counter(), time.process_time()
survey = read_survey(sys.argv[1], weighting=sys.argv[2])
survey.cells()
seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
status = Path("/proc/self/status")
if status.exists():  # on Linux, getrusage would report the parent's peak
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(survey.n_fish, seconds, cpu, peak / 1e6)
"""


def simulated_fish(rows):
    rng = np.random.default_rng(1)
    age = rng.integers(1, 11, rows)
    return pd.DataFrame(
        {
            "year": rng.integers(1990, 2020, rows),
            "haul": rng.integers(1, 400, rows),
            "sex": pd.Categorical.from_codes(rng.integers(0, 2, rows), ["F", "M"]),
            "age": age,
            "length_cm": 45 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.lognormal(0, 0.1, rows),
        }
    )


def write_tidy(fish, path):
    fish.round(1).to_csv(path, index=False)


def write_all_digits(fish, path):
    fish.to_csv(path, index_label="id")


def write_continental(fish, path):
    names = ["År", "Hal", "Kön", "Ålder", "Längd cm"]
    fish.round(1).to_csv(path, index=False, header=names, sep=";", decimal=",", encoding="cp1252")


def write_ragged(fish, path):
    write_tidy(fish, path)
    with path.open("a") as file:
        file.write("End of the export\n")


def write_gzip(fish, path):
    fish.round(1).to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 1})


def write_parquet(fish, path):
    fish.to_parquet(path)


def write_workspace(fish, path):
    """Save the fish beside a table of as many hauls, which is not used."""
    import rdata

    hauls = pd.DataFrame({"depth": fish["length_cm"], "station": fish["haul"].astype(float)})
    rdata.write_rda(path, {"hauls": hauls, "specimens": fish})


def write_partly_aged(fish, path):
    write_tidy(fish.assign(age=fish["age"].where(fish.index % 2 == 0)), path)


def write_datras(fish, path):
    fields = {"RecordType": "CA", "Survey": "BTS", "Quarter": 3, "Country": "NED", "Ship": "64T2"}
    fields |= {"Gear": "BT8", "SweepLngt": -9, "GearExp": -9, "DoorType": -9, "StNo": fish["haul"]}
    fields |= {"HaulNo": fish["haul"], "Year": fish["year"], "SpecCodeType": "W"}
    fields |= {"SpecCode": 127143, "AreaType": 0, "AreaCode": "38F7", "LngtCode": "."}
    fields |= {"LngtClass": (fish["length_cm"] * 10).astype(int), "Sex": fish["sex"]}
    fields |= {"Maturity": -9, "PlusGr": -9, "AgeRings": fish["age"], "CANoAtLngt": 1}
    fields |= {"IndWgt": "-9.0000", "DateofCalculation": 20200101, "ValidAphiaID": 127143}
    pd.DataFrame(fields).to_csv(path, index=False)


CASES = {
    "tidy": (write_tidy, "none"),
    "all-digits": (write_all_digits, "none"),
    "continental": (write_continental, "none"),
    "ragged": (write_ragged, "none"),
    "gzip": (write_gzip, "none"),
    "parquet": (write_parquet, "none"),
    "rda": (write_workspace, "none"),
    "stratified": (write_partly_aged, "stratified"),
    "datras": (write_datras, "none"),
}


def measure(case, rows, folder):
    write, weighting = CASES[case]
    path = Path(folder) / case
    write(simulated_fish(rows), path)
    command = [sys.executable, "-c", READER, str(path), weighting]
    n_fish, seconds, cpu, peak = subprocess.check_output(command, text=True).split()
    print(
        f"{case:12} {rows:10,} {int(n_fish):10,} {path.stat().st_size / 1e6:8.0f} "
        f"{float(seconds):8.2f} {float(cpu):8.2f} {float(peak):8.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", default=",".join([*CASES, "scaling"]))
    args = parser.parse_args()
    print("file               rows       fish  file MB  seconds    CPU s  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for case in args.only.split(","):
            if case == "scaling":
                for rows in (args.rows // 2, args.rows, args.rows * 2, args.rows * 4):
                    measure("tidy", rows, folder)
            else:
                measure(case, args.rows, folder)


if __name__ == "__main__":
    main()
