"""Whole studies: projection, many uncertain inputs, two cores, and the command's start-up."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import johansen
from benchmarks.economies import national_table
from benchmarks.harness import Row, cpu_timed, process_seconds, timed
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


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(os.environ.get("JOHANSEN_TEST_DATA", "."), "uk_2019_ons_analytical_tables.xlsx")
        if data.exists():
            return _run(data, "the UK table", quick)
        return _run(national_table(105, Path(folder)), "a table of 105 products", quick)


def _run(data, table, quick):
    model = johansen.load_model("orani", data)
    study, products = {"model": model, "closure": "short_run"}, model.values("output")["product"].values
    ratios = []
    for keys in ({**study, "model": "orani", "data": data}, study):
        (certain, one), (uncertain, many) = (
            cpu_timed(lambda s=shock, k=keys: johansen.run({**k, "shocks": {"import_price": s}}), 7)
            for shock in (2, {**NORMAL, "independent": True})
        )
        np.testing.assert_allclose(many["mean"], one["mean"], atol=1e-8)
        ratios.append(uncertain / certain)
    detail = f"{ratios[1]:.2f} with the model already built"
    rows = [Row(f"105 uncertain import prices over one certain run, on {table}", ratios[0], at_most=1.5, detail=detail)]

    shocks = {f"import_price[{name}]": NORMAL for name in products[:50]}
    study |= {"report": RESULTS, "shocks": shocks}
    nonlinear = cpu_timed(lambda: solve(Closure(model, "short_run"), dict.fromkeys(shocks, 2), outputs=RESULTS), 5)[0]
    seconds, checked = cpu_timed(lambda: johansen.run(study, check=True), 1)
    assert (checked["projection_upper_status"] == "converged").all()
    judging = cpu_timed(lambda: johansen.run(study | {"project": []}, check=True), 1)[0]
    seconds -= judging
    detail = f"{checked.attrs['check_solves']} solves with gradients, {seconds:.1f} s; "
    detail += f"the rest of `--check`, with {checked.attrs['check_draws']} draws, {judging:.1f} s"
    rows.append(
        Row(
            f"projection of 10 results over 50 inputs, on {table}, in nonlinear solves",
            seconds / nonlinear,
            at_most=100,
            detail=detail,
        )
    )
    for draws, target in () if quick else ((1024, 1.7), (8192, None)):
        sampled = {**study, "propagation": "sampling", "draws": draws}
        (alone, first), (together, second) = (timed(partial(johansen.run, sampled, workers=n), 1) for n in (1, 2))
        np.testing.assert_allclose(first["sd"], second["sd"], rtol=1e-9)
        work = f"{draws:,} draws of the same: one core over two"
        rows.append(Row(work, alone / together, at_least=target, detail=f"{alone:.0f} s on one"))
    floor, whole = process_seconds(
        ["-c", "import xarray, scipy.sparse.linalg"], ["-m", "johansen", "run", "morocco_world_prices"]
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
