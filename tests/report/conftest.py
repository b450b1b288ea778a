import functools
import warnings

import numpy as np
import pytest

import johansen
from johansen.report.output import save

AWKWARD = ["<b>", "=1+1", "_x", "$x_{", "$a^{$"]
TITLE = '</title><script>document.write("ran")</script> =1+1 $x_{$'


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


MOROCCO = {"model": "morocco_1990", "closure": "classical", "report": ["VA[industry]", "M[industry]", "SG", "w", "e"]}
PRICES = {"TRH": normal(20, 5), "pwm[industry]": normal(2, 1.5)}
ORANI = {"model": "orani", "closure": "forecast", "report": ["real_gdp", "trade_balance"], "years": [2020, 2022]}
STUDIES = {
    "normal": MOROCCO | {"shocks": PRICES, "ellipse": ["w", "e"], "confidence": [0.9, 0.5], "covariance": True},
    "checked": MOROCCO | {"shocks": {"TRH": normal(10, 2)}, "report": ["SG", "e"]},
    "failed": MOROCCO | {"shocks": {"pwe": -30}, "report": ["SG", "e"]},
    "certain": MOROCCO | {"shocks": {"TRH": 20, "pwm": 5}, "subtotals": {"aid": ["TRH"], "prices": ["pwm"]}},
    "unshocked": MOROCCO,
    "moments": MOROCCO | {"shocks": {"TRH": {"mean": 10, "sd": 5}}},
    "sampled": MOROCCO | {"shocks": PRICES, "propagation": "sampling", "draws": 64, "report": ["e"]},
    "closures": MOROCCO | {"closure": ["classical", "keynesian"], "shocks": {"TRH": normal(20, 1), "pwm": 3}},
    "scenarios": MOROCCO
    | {"closure": ["classical", "keynesian"], "shocks": {"TRH": {"values": [1, 2], "probabilities": [0.5, 0.5]}}},
    "stockless": MOROCCO | {"years": [2020, 2021], "shocks": {"TRH": 5}},
    "unmixed": {"model": "morocco_1990", "closures": {"classical": 1}, "shocks": {"TRH": 5}, "report": ["e"]},
    "mixture": "morocco_mixture_1",
    "table": "higgs_independent_discrete",
    "levels": "morocco_1985_calibration",
    "policy": ORANI
    | {"shocks": {"export_demand": normal(2, 2)}, "confidence": [0.9, 0.5], "policy": {"shocks": {"tariff": -3}}},
}


@pytest.fixture(scope="session")
def results():
    """A study's results by name, run once."""

    @functools.cache
    def run(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", johansen.JohansenWarning)
            return johansen.run(STUDIES[name], check=name in ("checked", "failed"), workers=1)

    return run


@pytest.fixture(scope="session")
def awkward(results):
    """Results whose every label could be mistaken for markup, a formula or mathematics."""
    labels = np.array(AWKWARD, object)
    renamed = results("normal").assign_coords(variable=labels, detailed=labels, other=labels)
    renamed = renamed.assign_coords(input=labels[[2, 4]], ellipse=labels[[3, 4]], about=("variable", labels[::-1]))
    return renamed.assign_attrs(title=TITLE, warnings=["=2+2 <i>"])


@pytest.fixture(scope="session")
def saved(awkward, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    save(awkward, folder)
    return folder


def widened(results, count):
    """Results with one scalar and `count` elements, whose means are 0, 1, 2 and so on."""
    wide = results.isel(variable=np.zeros(count + 1, int))
    wide = wide.assign_coords(variable=np.array([*(f"x[{k}]" for k in range(count)), "total"], object))
    shift = np.arange(count + 1.0) - wide["mean"]
    return wide.assign({name: wide[name] + shift for name in ("mean", "lower", "upper")})
