"""Whole studies: projection, many uncertain inputs, two cores, and the command's start-up."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import johansen
from benchmarks.harness import Row, timed
from benchmarks.steps import national
from johansen import Closure, solve

RESULTS = [
    "real_gdp",
    "nominal_gdp",
    "cpi",
    "employment",
    "real_exchange_rate",
    "trade_balance",
    "export_volume",
    "import_volume",
    "wage",
    "consumption",
]
NORMAL = {"distribution": "normal", "mean": 2, "sd": 3}


def process(*arguments):
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 7)[0]


def run(quick: bool) -> list[Row]:
    workbook = Path(os.environ.get("JOHANSEN_TEST_DATA", "."), "uk_2019_ons_analytical_tables.xlsx")
    model, table = (
        (johansen.load_model("orani", workbook), "the UK table")
        if workbook.exists()
        else (national(105), "a table of 105 products")
    )
    study, products = {"model": model, "closure": "short_run"}, model.values("output")["product"].values
    certain, one = timed(lambda: johansen.run({**study, "shocks": {"import_price": 2}}), 5)
    uncertain, many = timed(
        lambda: johansen.run({**study, "shocks": {"import_price": {**NORMAL, "independent": True}}}), 5
    )
    np.testing.assert_allclose(many["mean"], one["mean"], atol=1e-8)
    rows = [
        Row(
            f"105 uncertain import prices over one certain run, on {table}, already read",
            uncertain / certain,
            at_most=1.5,
        )
    ]

    shocks = {f"import_price[{name}]": NORMAL for name in products[:50]}
    study |= {"report": RESULTS, "shocks": shocks}
    nonlinear = timed(lambda: solve(Closure(model, "short_run"), dict.fromkeys(shocks, 2), outputs=RESULTS), 5)[0]
    seconds, checked = timed(lambda: johansen.run(study, check=True), 1)
    assert (checked["projection_upper_status"] == "converged").all()
    detail = f"{checked.attrs['check_solves']} solves with gradients, {seconds:.1f} s"
    rows.append(
        Row(
            f"projection of 10 results over 50 inputs, on {table}, in nonlinear solves",
            seconds / nonlinear,
            at_most=100,
            detail=detail,
        )
    )
    if not quick:
        sampled = {**study, "propagation": "sampling"}
        (alone, first), (together, second) = (timed(lambda n=n: johansen.run(sampled, workers=n), 1) for n in (1, 2))
        np.testing.assert_allclose(first["sd"], second["sd"], rtol=1e-9)
        rows.append(
            Row(
                "1,024 draws of the same: one core over two",
                alone / together,
                at_least=1.7,
                detail=f"{alone:.0f} s on one",
            )
        )
    floor, whole = (
        process("-c", "import xarray, scipy.sparse.linalg"),
        process("-m", "johansen", "run", "morocco_world_prices"),
    )
    rows.append(
        Row(
            "`johansen run` on Morocco over importing xarray and scipy.sparse.linalg",
            whole / floor,
            at_most=2,
            detail=f"{whole:.2f} s",
        )
    )
    return rows
