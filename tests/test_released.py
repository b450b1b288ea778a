"""Files as each release wrote them, which every later release must open whole."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import johansen

FIRST = Path(__file__).parent / "released/format_1"
# Stylized Johansen's income is labour^0.6 capital^0.4; labour is 10 ± 2 per cent, and capital 0 or 5.
MEAN, SD = 0.6 * 10 + 0.4 * 2.5, np.hypot(0.6 * 2, 0.4 * 2.5)


def test_the_study_runs():
    results = johansen.run(FIRST / "study.toml").sel(variable="Y")
    assert [results["mean"], results["sd"]] == pytest.approx([MEAN, SD])


def test_results_load_and_can_be_shown_and_saved_again(tmp_path):
    results = johansen.load_results(FIRST / "results.nc")
    income = results.sel(variable="Y")
    assert [income["mean"], income["sd"], income["base"]] == pytest.approx([MEAN, SD, 6])
    assert income["nonlinear"] == pytest.approx(100 * (1.1**0.6 * 1.025**0.4 - 1))
    assert results.attrs["inputs"]["shocks"]["XFAC[labour]"]["sd"] == 2
    assert "projection" in repr(johansen.summary(results))
    johansen.save(results, tmp_path)
    assert johansen.load_results(tmp_path).identical(results)

    def first(folder):
        with open(folder / "results.csv", encoding="utf-8-sig", newline="") as file:
            row = next(csv.DictReader(file))
        sheets = openpyxl.load_workbook(folder / "results.xlsx")
        cells = dict(zip(*list(sheets["results"].values)[:2], strict=True))
        whole = json.loads((folder / "results.json").read_text("utf-8"))
        return row, cells, whole["results"][0], dict.fromkeys(whole), dict.fromkeys(sheets.sheetnames)

    for then, now in zip(first(FIRST), first(tmp_path), strict=True):  # what programs read is still written
        assert then.items() <= now.items()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "nc"])
def test_elasticity_tables_are_models(suffix):
    results = johansen.run({"model": FIRST / f"elasticities.{suffix}", "shocks": {"XFAC[labour]": 10}})
    assert results["mean"].to_series().to_dict() == pytest.approx({"Y": 6, "PF[labour]": -4, "PF[capital]": 6})
    assert results["base"].values.tolist() == [6, 1, 1]


@pytest.mark.parametrize("suffix", ["har", "csv", "xlsx", "nc"])
def test_converted_arrays_come_back(tmp_path, suffix):
    johansen.convert(FIRST / f"arrays.{suffix}", tmp_path / "back.har")
    arrays = johansen.read_har(tmp_path / "back.har")
    assert arrays["OUT"].to_series().to_dict() == {"north": 0.25, "south": 1500}
    assert arrays["REG"].values.tolist() == ["north", "south"] and arrays["OUT"].attrs["description"] == "Output"


def test_a_balanced_sam_still_balances(tmp_path):
    assert abs(johansen.balance(FIRST / "balanced.csv", tmp_path / "again.csv")["gap"]).max() < 1e-9
