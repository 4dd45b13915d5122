"""One field makes an option: its keyword, check, flag, documentation and saved form."""

import argparse
import inspect
import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import h5netcdf
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.arguments import require_positive
from vbgbayes.cli.options import add_option_arguments, option_columns, option_keywords
from vbgbayes.fitting.entry import fit_function
from vbgbayes.fitting.options import keyword
from vbgbayes.models import MODELS
from vbgbayes.models.options import Grouping

SAVED = sorted(Path(__file__).parents[1].glob("storage/saved/*/*.nc"))


@dataclass(frozen=True, kw_only=True)
class Novel(Grouping):
    depth: float = keyword(2.0, "of the net", require_positive, earlier=1.0, metavar="M")
    smooth: bool = keyword(True, "leave the curve rough")
    sheet: str | None = keyword(None, saved=False)


def test_a_field_is_a_keyword_with_a_default_and_documentation():
    @fit_function(vbg.TagFit, Novel)
    def fit_novel(data, options, priors, settings):
        """Fit.

        Parameters
        ----------
        data
            The fish.
        """

    shown = inspect.signature(fit_novel).parameters
    assert (shown["depth"].default, shown["group"].default) == (2.0, None)
    assert "groups" not in shown
    assert "depth\n    Of the net.\n" in fit_novel.__doc__
    with pytest.raises(vbg.InputError, match="depth must be a number above zero"):
        fit_novel(None, depth=0)
    with pytest.raises(vbg.InputError, match="Unknown option 'groups'"):
        fit_novel(None, groups=["a"])


def test_a_field_is_a_flag():
    parser = argparse.ArgumentParser()
    add_option_arguments(parser, Novel)
    args = parser.parse_args(["--depth", "3.5", "--no-smooth", "--group", "sex"])
    assert option_keywords(args) == {"depth": 3.5, "smooth": False, "group": "sex"}
    assert option_columns(args) == ["sex"]
    assert "--sheet" not in parser.format_help()


def test_options_are_saved_as_a_dict_and_cannot_change():
    options = Novel.from_keywords({"depth": 3, "sheet": "B"})
    saved = json.loads(json.dumps(options))
    assert saved == {"group": None, "unassigned": None, "groups": [], "depth": 3, "smooth": True}
    assert pickle.loads(pickle.dumps(options)) == Novel.from_saved(saved) == saved
    assert (Novel.from_saved({}).depth, Novel.from_keywords({}).depth) == (1, 2)
    with pytest.raises(TypeError, match="fit again"):
        options["depth"] = 4


@pytest.mark.parametrize("kind", MODELS)
def test_every_keyword_is_documented(kind):
    function = MODELS[kind].function()
    headings = {
        word.strip("*") for line in function.__doc__.split("\n") for word in line.split(", ")
    }
    assert set(inspect.signature(function).parameters) <= headings


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_fit_keeps_every_option(path):
    with h5netcdf.File(path) as file:
        saved = json.loads(file.attrs["options"])
    if path.stem == "assess" and "design" in saved:
        saved["population"] = saved.pop("design")
    options = vbg.load(path).options
    assert {name: options[name] for name in saved} == saved


def test_a_warning_names_the_line_of_the_user():
    fish = pd.DataFrame({"age": [1, 2, 3, 4] * 5, "length": range(200, 220)})
    with pytest.warns(vbg.DataWarning, match="unit may be wrong") as caught:
        vbg.stan_inputs("curve", fish, size_limit=20)
    assert {each.filename for each in caught} == {__file__}
