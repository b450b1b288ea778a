"""What the public models cost: GTAP-E's automatic accuracy, a check of ORANI-G, and the largest GTAP."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import johansen
from benchmarks.bundled import RELEASE_1
from benchmarks.forecasts import normal
from benchmarks.gempack.cases import CASES, working_in
from benchmarks.harness import Row, apart, peak_bytes, timed
from johansen.gempack.commands.loading import prepare
from johansen.solve.solution import simulate

PROJECT = Path(__file__).resolve().parents[2]
CHECKED = {
    "model": "oranig03.tab",
    "closure": "orng03sr.cmf",
    "report": ["x0gdpexp", "employ_i", "p3tot", "x4tot", "x0cif_c"],
    "shocks": {"realwage": normal(-2, 1), "f4p": normal(3, 2), "pf0cif": normal(0, 2), "x3toth": normal(1, 1)},
}
_ROUNDS = 3
_CHECK = """
import json, sys, time, johansen
start = time.process_time()
found = johansen.run(json.loads(sys.argv[1]), check=True)
print(json.dumps([time.process_time() - start, found["mean"].values.tolist()]))
"""


def automatic_accuracy(root: Path) -> Row:
    with working_in(root, CASES["gtap-e-notr"]):
        seconds, results = timed(lambda: johansen.run("SaveSims/notr.cmf"), 1)
    detail = f"{seconds:.1f} s, {results.attrs['passes']} passes"
    return Row("GTAP-E's `notr.cmf`, over the 29 s in GEMPACK's log", seconds / 29, at_most=1, detail=detail)


def _checked(project: Path) -> tuple[float, list[float]]:
    """CPU seconds of the check by the johansen in this folder, and its means."""
    command = [sys.executable, "-W", "ignore", "-c", _CHECK, json.dumps(CHECKED)]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(project)}, capture_output=True, check=True)
    return json.loads(done.stdout)


def check_against_release_1(root: Path) -> Row:
    """Release 1 is taken from the repository's history."""
    archive = subprocess.run(["git", "-C", str(PROJECT), "archive", RELEASE_1], capture_output=True, check=True).stdout
    case = CASES["orani-g-2003"]
    with tempfile.TemporaryDirectory() as released, working_in(root, replace(case, prepare=None)):
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        rounds = [(_checked(PROJECT), _checked(Path(released))) for _ in range(_ROUNDS)]
    (now, means), (then, earlier) = map(min, zip(*rounds, strict=True))
    np.testing.assert_allclose(means, earlier, atol=1e-6)
    work = "`--check` of ORANI-G, four inputs and five results: release 1's CPU time over ours"
    return Row(work, then / now, at_least=5, detail=f"{now:.1f} s against {then:.0f} s")


def _largest(root: Path, threads: int) -> tuple[float, float, float, float, np.ndarray]:
    """Seconds to read the model, to solve it and to factorise it once; peak bytes; and the solution."""
    os.environ["OMP_NUM_THREADS"] = str(threads)
    with working_in(root, CASES["gtap-20x41"]):
        reading, run = timed(lambda: prepare(Path("noswap.cmf")), 1)
        solving, found = timed(lambda: simulate(run.closure, run.shocks, run.method), 1)
    return reading, solving, timed(lambda: johansen.Linearisation(run.closure))[0], peak_bytes(), found.changes


def largest(root: Path) -> list[Row]:
    rounds = [[apart(_largest, root, threads) for threads in (1, 2)] for _ in range(_ROUNDS)]
    one, two = (min(runs, key=lambda run: run[1]) for runs in zip(*rounds, strict=True))
    (reading, alone, fresh, size, changes), (_, shared, _, more, same) = one, two
    np.testing.assert_allclose(same, changes, rtol=1e-9, atol=1e-9)
    work = "GTAP 20 × 41, 695,122 equations, Gragg 8-16-32, from its text, in factorisations"
    return [
        Row(work, (reading + alone) / fresh, at_most=100, detail=f"{reading + alone:.0f} s"),
        Row("the same, peak memory in GB", size / 1e9, at_most=4, detail=f"{more / 1e9:.2f} on two cores"),
        Row(
            "its solve: one core over two", alone / shared, at_least=1.5, detail=f"{alone:.1f} s against {shared:.1f} s"
        ),
    ]
