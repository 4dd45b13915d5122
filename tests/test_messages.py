"""Messages are strings that keep their kind, weight and options wherever they go."""

import copy
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.messages import Message, Weight, option
from vbgbayes.report.page import render_report
from vbgbayes.storage.results import run_record

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")
CHOSEN = {"where": {"my sex": "F"}, "size_limit": 30.0, "timing": True}
MESSAGE = Message("mixed", f"'--x' <b>{{0}} is odd. Use {option(**CHOSEN)} or {option('ages')}.")


def test_each_front_end_spells_the_options_and_leaves_the_rest():
    flags = "--where 'my sex=F' --size-limit 30 --timing"
    assert f"'--x' <b>{{0}} is odd. Use {flags} or --ages." == MESSAGE
    assert MESSAGE.for_python() == (
        "'--x' <b>{0} is odd. Use where={'my sex': 'F'}, size_limit=30.0, timing=True or ages=."
    )
    assert MESSAGE.__html__().count("<code>") == 2
    assert "<b>" not in MESSAGE.__html__()


def test_ranges_lists_and_denials_are_spelled_as_the_commands_take_them():
    message = Message("any") + option(years=(1990, 2000), where={"ship": ["A", "B"]}, raised=False)
    assert message == "--years 1990-2000 --where ship=A,B --no-raised"


def test_an_error_shows_keywords_in_python_and_only_flags_in_a_terminal(tmp_path, capsys):
    path = tmp_path / "fish.csv"
    path.write_text("age,--size x\n1,10\n")
    with pytest.raises(vbg.InputError, match="Name it with --length") as caught:
        vbg.read_survey(path)
    assert pickle.loads(pickle.dumps(caught.value)).__notes__ == ["As keywords: length="]
    assert main(["inspect", str(path)]) == 2
    assert "length=" not in capsys.readouterr().err
    marked = vbg.InputError(Message("any", f"Give {option(count='none')}, or --no-raised."))
    assert marked.__notes__ == ["As keywords: count='none', raised=False"]


def test_a_script_is_warned_in_keywords(monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # Notebooks' tests import it.
    shown = warnings.formatwarning(vbg.DataWarning(MESSAGE), vbg.DataWarning, "fit.py", 3)
    assert shown == f"fit.py:3: DataWarning: {MESSAGE.for_python()}\n"


def test_added_text_joins_the_message():
    longer = "First: " + MESSAGE + f" Or {option('years')}."
    assert (longer.kind, len(longer.record()["options"])) == ("mixed", 3)
    assert longer == f"First: {MESSAGE} Or --years."


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_is_whole(copied):
    record = {"kind": "mixed", "weight": "warning", "text": str(MESSAGE)}
    assert copied(MESSAGE).record() == record | {"options": [CHOSEN, {"ages": None}]}


@pytest.fixture(scope="module")
def sexes(tmp_path_factory):
    random = np.random.default_rng(1)
    age, female = random.integers(1, 9, 600), random.random(600) < 0.5
    length = random.normal((50 + 8 * female) * (1 - np.exp(-0.3 * (age + 0.5))), 2)
    path = tmp_path_factory.mktemp("messages") / "fish.csv"
    rows = {"age": age, "length_cm": length, "sex": np.where(female, "F", "M")}
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def test_a_warning_keeps_its_kind_from_python_to_the_saved_fit(sexes, tmp_path):
    with pytest.warns(vbg.DataWarning, match="Correct it with --group sex") as caught:
        fit = vbg.fit_curve(sexes, method="mle")
    assert [each.message.kind for each in caught] == ["sex"]
    loaded = vbg.load(fit.save(tmp_path / "fit.nc"))
    (flag,) = loaded.design_flags()
    assert (flag.kind, flag.weight) == ("sex", Weight.WARNING)
    assert "<code>--group sex</code>" in render_report(loaded)
    assert "Correct it with group=&#39;sex&#39;." in loaded._repr_html_()


def test_run_json_gives_the_kinds(sexes, tmp_path):
    main(["curve", str(sexes), "--method", "mle", "--no-report", "--out", str(tmp_path / "out")])
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    (message,) = record["messages"]
    assert (message["kind"], message["options"]) == ("sex", [{"group": "sex"}])
    assert message["text"] == record["design"]["sex"]["message"]


@pytest.mark.parametrize("version", "12")
def test_the_warnings_of_earlier_fits_are_of_no_kind(version):
    fits = map(vbg.load, (Path(__file__).parent / "storage" / "saved" / version).glob("*.nc"))
    assert {each["kind"] for fit in fits for each in run_record(fit)["messages"]} == {"other"}
