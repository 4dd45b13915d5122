"""Where the Stan programs and example data are, in a wheel and in a checkout."""

from pathlib import Path

from vbgbayes.errors import InputError


def resource_folder(name: str) -> Path:
    """Return the folder ``stan`` or ``data``: inside an installed package, or beside it."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def stan_program(name: str) -> Path:
    """Return the path of a Stan program, such as ``stan_program("cohorts")``."""
    return resource_folder("stan") / f"{name}.stan"


def example_path(name: str = "plaice_summary.csv") -> Path:
    """Return the path of a bundled data file; by default the North Sea plaice survey."""
    folder = resource_folder("data")
    if not (folder / name).is_file():
        known = ", ".join(sorted(path.name for path in folder.glob("*.csv")))
        raise InputError(f"There is no example file {name!r}. Choose from: {known}.")
    return folder / name
