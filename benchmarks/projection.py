"""How often projection misses an extreme, on seeded random boxes of shocks and parameters, against brute force."""

import warnings
from itertools import product

import numpy as np

import johansen
from benchmarks import economies
from benchmarks.harness import Row
from johansen.study.spec.reading import read
from johansen.study.stages.respond import response
from johansen.study.stages.setup import Setup

MISS = 1e-3  # of the interval's width
SECTORS = ("agriculture", "industry")


def random_box(seed):
    """A study of 3 to 12 inputs, with shocks of up to 30 per cent and elasticities from a half to double."""
    random = np.random.default_rng(seed)
    if seed % 3:
        study = {"model": "morocco_1990", "closure": random.choice(["classical", "johansen", "keynesian"]).item()}
        study["report"] = ["e", "YH", "M[industry]", "M[agriculture]", "VA[industry]", "VA[agriculture]"]
        shocks = ["TRH", "F", *(f"{name}[{sector}]" for name in ("pwm", "pwe") for sector in SECTORS)]
        elasticities = {f"{name}[{sector}]": 0.75 for name in ("sigma", "tau") for sector in SECTORS}
    else:
        study = {"model": "orani", "closure": random.choice(["short_run", "long_run"]).item()}
        study["report"] = ["real_gdp", "cpi", "terms_of_trade", "output"]
        goods = johansen.load_model("orani").values("output")["product"].values
        shocks = [f"{name}[{good}]" for name in ("import_price", "export_demand", "tariff") for good in goods]
        elasticities = {f"armington[{good}]": 2 for good in goods}
    reach = random.uniform(5, 30)
    ranges = {name: np.sort(random.uniform(-reach, reach, 2)) for name in shocks}
    ranges |= {name: usual * random.uniform([0.5, 1], [1, 2]) for name, usual in elasticities.items()}
    chosen = [shocks[0], *random.permutation(list(ranges)[1:])[: random.integers(2, 12)].tolist()]
    return boxed(study, shocks, elasticities, ranges, chosen)


def box_in_changes(seed):
    """A study of a model in percentage changes, with 2 to 4 shocks of up to 15 per cent."""
    random = np.random.default_rng(seed)
    study = {"model": economies.orani(economies.orani_data(3)), "report": ["xgdp", "cpi", "x1tot", "x0imp[g0]"]}
    shocks = ["phi", "realwage", "f3tot", *(f"{name}[g{k}]" for name in ("a1tot", "pf0cif", "f4q") for k in range(3))]
    reach = random.uniform(3, 15)
    ranges = {name: np.sort(random.uniform(-reach, reach, 2)) for name in shocks}
    return boxed(study, shocks, (), ranges, random.permutation(shocks)[: random.integers(2, 5)].tolist())


def boxed(study, shocks, elasticities, ranges, chosen):
    for key, names in (("shocks", shocks), ("parameters", elasticities)):
        study[key] = {
            name: {"distribution": "uniform", "low": ranges[name][0], "high": ranges[name][1]}
            for name in chosen
            if name in names
        }
    return study | {"region": {"shape": "box", "bounds": {name: ranges[name].tolist() for name in chosen}}}


def extremes(study):
    """Sides by results: the best of every corner and 1,000 points within, then improved along each axis in turn."""
    setup = Setup(read(study | {"solution": "nonlinear"}))
    inputs = setup.inputs.distribution
    low, high = np.transpose([study["region"]["bounds"][name] for name in inputs.names])
    anchor = response(setup, *setup.closures.values(), setup.method).at(inputs.centre)

    def solved(shares):
        parts = np.array_split(low + shares * (high - low), len(shares) // 256 + 1)
        return np.vstack([anchor.nearby(part) for part in parts])

    size, grid = len(low), np.linspace(0, 1, 21)
    points = np.vstack([list(product((0, 1), repeat=size)), np.random.default_rng(0).random((1000, size))])
    values = solved(points)
    found = np.empty((2, values.shape[1]))
    for (side, sign), row in product(enumerate((-1, 1)), range(values.shape[1])):
        trials, heights, best = points, sign * values[:, row], -np.inf
        while np.nanmax(heights) > best + 1e-9:
            best, trials = np.nanmax(heights), np.tile(trials[np.nanargmax(heights)], (size * len(grid), 1))
            trials[np.arange(len(trials)), np.repeat(np.arange(size), len(grid))] = np.tile(grid, size)
            heights = sign * solved(trials)[:, row]
        found[side, row] = sign * best
    return found


def shortfalls(study):
    """How far brute force goes beyond each bound, as a share of the interval's width."""
    results, (lower, upper) = johansen.run(study, check=True).sel(interval="projection").squeeze(), extremes(study)
    return np.ravel([results["lower"] - lower, upper - results["upper"]] / np.maximum(upper - lower, 1e-4))


def missed(kind, studies):
    with warnings.catch_warnings(action="ignore"):
        short = np.concatenate([shortfalls(study) for study in studies])
    work = f"projection over {len(studies)} {kind}: per cent of bounds that brute force beats"
    detail = f"{(short > MISS).sum()} of {short.size}; the largest shortfall is {max(short.max(), 0):.2%} of a width"
    return Row(work, 100 * (short > MISS).mean(), at_most=1, detail=detail)


def run(quick: bool) -> list[Row]:
    return [
        missed("random boxes", [random_box(seed) for seed in range(6 if quick else 60)]),
        missed("random boxes of a model in changes", [box_in_changes(seed) for seed in range(2 if quick else 30)]),
    ]
