"""Forecasts with bounds from linearised general equilibrium models."""

from johansen.algebra.functions import exp, log, power_mean, product, same, total, where
from johansen.algebra.sets import Mapping
from johansen.closure.partition import Closure
from johansen.commands import diagnose, elasticities, example, run, verify
from johansen.errors import InputError, JohansenWarning, SolveError
from johansen.model.language import Model
from johansen.model.symbols import base, change
from johansen.solve.linearisation import Linearisation
from johansen.solve.solution import solve
from johansen.study.models import load_model
from johansen.version import VERSION as __version__

__all__ = [
    "Closure",
    "InputError",
    "JohansenWarning",
    "Linearisation",
    "Mapping",
    "Model",
    "SolveError",
    "__version__",
    "base",
    "change",
    "diagnose",
    "elasticities",
    "example",
    "exp",
    "load_model",
    "log",
    "power_mean",
    "product",
    "run",
    "same",
    "solve",
    "total",
    "verify",
    "where",
]
