"""The later steps of multi-step and Newton solves, evaluation included, against a fresh factorisation."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import johansen
from benchmarks import economies
from benchmarks.harness import Row, peak_bytes, timed
from johansen import Closure, Linearisation, solve


def national(products):
    """The bundled ORANI model, in levels, on a synthetic table."""
    inputs, investment, households, government, exports, factors, _ = economies.orani_data(products)
    names, lines = [f"g{k}" for k in range(products)], []
    lines.append(["product", "source", *names, "households", "government", "investment", "exports"])
    for s, source in enumerate(["domestic", "imported"]):
        final = np.c_[households[:, s], government[:, s], investment[:, s].sum(1), exports * (1 - s)]
        lines += [[name, source, *row] for name, row in zip(names, np.c_[inputs[:, s], final].tolist(), strict=True)]
    lines += [[name, "", *row] for name, row in zip(["labour", "capital"], factors.tolist(), strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join(",".join(map(str, line)) for line in lines), "ascii")
        model = johansen.load_model("orani", path)
    johansen.model.language.calibration_of(model).system.files.clear()
    return model


def later_step(closure, shocks, count, **options):
    fresh = timed(lambda: Linearisation(closure))[0]
    seconds, found = timed(lambda: solve(closure, shocks, outputs=closure.endogenous[0], **options), 2)
    return (seconds - fresh) / (found.attrs[count] - (count == "passes")) / fresh, found


def run(quick: bool) -> list[Row]:
    random = np.random.default_rng(0)
    cases = {
        "Gragg, ORANI-like": (
            Closure(economies.orani(economies.orani_data(115))),
            {"pf0cif": random.uniform(-10, 20, 115), "realwage": -3},
            "passes",
        ),
        "Newton, ORANI": (
            Closure(national(200), "short_run"),
            {"import_price": random.uniform(-10, 20, 200), "real_wage": -3},
            "iterations",
        ),
    }
    if not quick:
        cases["Gragg, GTAP-like"] = Closure(economies.gtap(30, 30)), {"tms": -5}, "passes"
    costs = {
        name: later_step(closure, shocks, count, **({"steps": (2, 4, 6)} if count == "passes" else {}))[0]
        for name, (closure, shocks, count) in cases.items()
    }
    detail = "; ".join(f"{name} {cost:.2f}" for name, cost in costs.items())
    rows = [Row("each later step of a solve, in factorisations", max(costs.values()), at_most=1, detail=detail)]
    if not quick:
        child = subprocess.run([sys.executable, "-m", __name__], check=True, capture_output=True, text=True)
        size, seconds = map(float, child.stdout.split())
        rows.append(
            Row(
                "regional model, 524,040 equations, Gragg 2-4-6: peak memory in GB",
                size / 1e9,
                at_most=4,
                detail=f"{seconds:.1f} s",
            )
        )
    return rows


if __name__ == "__main__":
    regional = Closure(economies.regional(40, 24))
    seconds, found = timed(
        lambda: solve(regional, {"phi": 10, "atot[*,r0]": -5}, steps=(2, 4, 6), outputs="pbasic[g0,imp,r0]"), 1
    )
    np.testing.assert_allclose(found["change"], 10)
    print(peak_bytes(), seconds)
