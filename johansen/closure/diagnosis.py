"""Why a closure fails, in the modeller's words, and what mends it."""

import json
from dataclasses import dataclass

import numpy as np

from johansen.closure.closed import Closed
from johansen.closure.defect import Defect, support
from johansen.closure.mends import find_mends, guess, is_small, unusual
from johansen.closure.partition import Closure, describe, parts, with_mask
from johansen.errors import InputError, listing, warn
from johansen.linalg.condensation import Singular
from johansen.linalg.factors import NEARLY_SINGULAR, Factors
from johansen.model.language import Model, calibration_of

_WEAK_SWAP = 1e4  # how many times a swap may raise the magnification before it is warned of


@dataclass(frozen=True)
class Mend:
    """Moves that make a closure valid. Each variable is listed under the side that it moves to."""

    exogenous: list[str]
    endogenous: list[str]
    closure: Closure


@dataclass(frozen=True)
class Diagnosis:
    """The verdict on a closure. Names are grouped by block."""

    valid: bool
    message: str
    overdetermined: tuple[str, ...] = ()  # equations
    causes: tuple[str, ...] = ()  # the exogenous variables that overdetermine them, likeliest first
    undetermined: tuple[str, ...] = ()  # variables
    mends: tuple[Mend, ...] = ()

    def __repr__(self) -> str:
        return self.message


def close(closure: Closure, near: Closed | None = None) -> Closed:
    """The closure's factors, from those of a `near` closure if given. An invalid one is refused with its diagnosis."""
    try:
        closed = _factorised(closure, near)
    except Singular as failure:
        raise InputError(_explain(closure, failure).message) from None
    if caution := _caution(closure, closed, near):
        warn(caution)
    return closed


def _factorised(closure: Closure, near: Closed | None = None) -> Closed:
    """Data in single precision balance only roughly, and leave a closure with no numeraire just nearly singular."""
    calibration, mask = parts(closure)
    closed = Closed(calibration.system, calibration.jacobian, mask) if near is None else near.swapped(mask)
    if isinstance(factors := closed.solver, Factors) and factors.magnification > NEARLY_SINGULAR:
        failure = Singular("there is no numeraire")
        failure.factors = factors
        if len(Defect(calibration, mask, factors).price_level):
            raise failure
    return closed


def _caution(closure: Closure, closed: Closed, near: Closed | None = None) -> str:
    size = closed.solver.magnification
    if size < NEARLY_SINGULAR and (near is None or size < _WEAK_SWAP * near.solver.magnification):
        return ""
    probe = closed.solver.scaled_solve(np.random.default_rng(0).random((len(closed.columns), 1)) - 0.5)
    moved = np.sort(closed.columns[np.abs(probe[:, 0]) > 0.1 * np.abs(probe).max()])
    return (
        f"the closure ({describe(closure)}) is nearly singular: small errors in the shocks or data can grow "
        f"{size:.0e} times, most in {closed.system.variables.summary(moved, 5)}. Check that what is freed has "
        "a real effect on what is fixed, and that there is a numeraire."
    )


def diagnose(closure: Closure) -> Diagnosis:
    calibration, mask = parts(closure)
    try:
        closed = _factorised(closure)
    except Singular as failure:
        return _explain(closure, failure)
    lines = [
        f"The closure ({describe(closure)}) is valid: {len(closed.columns):,} equations determine as many "
        f"endogenous variables, and {mask.sum():,} variables are exogenous.",
        f"Exogenous: {calibration.system.variables.summary(np.flatnonzero(mask), 40)}.",
    ]
    if caution := _caution(closure, closed):
        lines.append(f"But {caution}")
    return Diagnosis(True, "\n".join(lines))


def _explain(closure: Closure, failure: Singular) -> Diagnosis:
    calibration, mask = parts(closure)
    defect, system = Defect(calibration, mask, failure.factors), calibration.system
    variables, equations = system.variables, system.equations
    mends = tuple(_mend(closure, each) for each in find_mends(defect))
    rows, loose, causes = defect.overdetermined, defect.undetermined, defect.suspects
    weights = np.ones(len(causes))
    if is_small(defect) and any(vectors.shape[1] for vectors in defect.null):
        tied = support(defect.ties.T)
        causes, weights = defect.outside[tied], np.linalg.norm(defect.ties[:, tied], axis=0)
        rows, loose = support(defect.null[0]), defect.inside[support(defect.null[1])]
    odd = unusual(defect)[causes]
    ranked = sorted((part for _, part in variables.groups(causes)), key=lambda p: (-odd[p].max(), -weights[p].max()))
    culprits = [phrase for part in ranked for phrase in variables.phrases(causes[part])]
    gap = len(defect.inside) - equations.size
    lines = [f"the closure ({describe(closure)}) is not valid."]
    remedy = "exogenous, or equations are missing" if gap > 0 else "endogenous, or equations are redundant"
    if gap:
        lines.append(
            f"It has {len(defect.inside):,} endogenous variables for {equations.size:,} equations: "
            f"{abs(gap):,} more must be {remedy}."
        )
    elif defect.from_zeros:
        lines.append("The equations fit the variables as written, but zeros in the data or parameters remove terms.")
    elif not defect.excess:
        lines.append("The counts match and each equation has a variable, but the system is numerically singular.")
    if len(rows) and culprits:
        lines.append(f"Overdetermined equations: {listing(_equations(defect, rows), 8)}.")
        lines.append(f"They tie together these exogenous variables, which cannot all be fixed: {listing(culprits, 8)}.")
    elif len(rows):
        lines.append(_redundancy(defect, rows))
    if len(loose):
        lines.append(f"Undetermined variables: {variables.summary(loose, 8)}.")
        if is_small(defect) and len(defect.price_level):
            lines.append("All prices and values can rise together, so there is no numeraire: fix one price.")
    if mends:
        lines.append("Each of these mends it, and has been checked:")
        lines.extend(f"  {k}. {_wording(closure, mend)}" for k, mend in enumerate(mends, 1))
    else:
        lines.append("No swap was found that mends it.")
    found = _equations(defect, rows), culprits, variables.phrases(loose)
    return Diagnosis(False, "\n".join(lines), *map(tuple, found), mends)  # type: ignore[arg-type, call-arg]


def _equations(defect: Defect, rows: np.ndarray) -> list[str]:
    """By block. The modeller's own come first, and of those the scalars and the latest, which close a model."""
    equations = defect.system.equations
    groups = sorted(
        equations.groups(rows), key=lambda group: (group[0].generated, group[0].size > 1, -rows[group[1][0]])
    )
    return [phrase for _, part in groups for phrase in equations.phrases(rows[part])]


def _redundancy(defect: Defect, rows: np.ndarray) -> str:
    names = listing(_equations(defect, rows), 8)
    if not np.diff(defect.matching.matrix.indptr)[rows].any():
        return (
            f"These equations read 0 = 0, because their flows are zero: {names}. Write them with a ready-made "
            "block or with where(), or merge the empty sector with another."
        )
    return (
        f"One of these equations follows from the others, as a market's does by Walras' law: {names}. "
        "Leave out a market or a balance of your own (declare it with model.walras, or give it a slack variable)."
    )


def _mend(closure: Closure, mask: np.ndarray) -> Mend:
    calibration, old = parts(closure)
    fixed, freed = (calibration.system.variables.selection(np.flatnonzero(m)) for m in (mask & ~old, old & ~mask))
    return Mend(fixed, freed, with_mask(closure.model, mask))


def _wording(closure: Closure, mend: Mend) -> str:
    sides = (("exogenous", mend.exogenous), ("endogenous", mend.endogenous))
    text = "make " + " and ".join(f"{listing(labels, 12)} {side}" for side, labels in sides if labels)
    return f'{text}, which gives the closure "{name}"' if (name := mend.closure.name) else text


def propose(model: Model) -> Diagnosis:
    """A valid closure for a model that names none, as the one mend of a diagnosis."""
    first = with_mask(model, guess(calibration_of(model)))
    verdict = diagnose(first)
    found = first if verdict.valid else verdict.mends[0].closure if verdict.mends else None
    if found is None:
        return Diagnosis(False, f"No closure is given, and no valid one was found. In the nearest, {verdict.message}")
    message = (
        "No closure is given. This one is valid; check that it is the economics you intend:\n"
        f"exogenous = {json.dumps(found.exogenous, ensure_ascii=False)}"
    )
    return Diagnosis(False, message, mends=(Mend(found.exogenous, [], found),))
