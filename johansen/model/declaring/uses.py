"""Declaring how a model is to be used: its closures, what history observes, and what is reported."""

from johansen.errors import InputError, located, suggestion
from johansen.linalg.positions import common, without
from johansen.model import rebasing
from johansen.model.catalogue import Item, Selection
from johansen.model.declaring.symbols import Symbols
from johansen.model.symbols import PolicySwap


class Uses(Symbols):
    def closure(self, name: str, exogenous: Selection, endogenous: Selection = (), about: str = "") -> None:
        """Name a closure. A variable that it does not list is on its default side, or else endogenous.

        Args:
            name: what studies call it.
            exogenous: variables: whole, at a subset's index, or by element.
            endogenous: those that it frees although they are exogenous by default.
            about: a description.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=2), model.variable("y", base=4)
            >>> model.closure("given_x", [x])
            >>> Closure(model, "given_x").endogenous
            ['y']
        """
        with located(f'closure "{name}"'):
            variables = self._system.variables
            fixed, freed = variables.find_all(exogenous), variables.find_all(endogenous)
            if len(both := common(fixed, freed)):
                raise InputError(f"{variables.summary(both)} is listed as both exogenous and endogenous. Choose one.")
            by_default = variables.find_all([each for each in variables if each.default == "exogenous"])
            self._system.closures[name] = variables.find_all([fixed, without(by_default, freed)])
            self._system.closure_abouts[name] = about

    def solve_base(self, closure: str | None = None, *, steady: bool = False) -> None:
        """Take the endogenous variables' base values as guesses, and solve the equations so far for the true ones.

        The base is solved again whenever a free parameter changes. Before this line, `base`, `ratio`, formulas and
        ready-made blocks speak of the values as they were stated; after it, of the solved ones.

        Args:
            closure: the one to solve under, if the model has several.
            steady: whether to solve for the stocks too, so that they do not change from year to year.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=1), model.variable("y", base=4)
            >>> model.equation("square", y == x**2)
            >>> model.closure("given_y", [y])
            >>> model.solve_base()
            >>> model.values("x").round(9).item()
            2.0
        """
        closures = self._system.closures
        with located("solve_base"):
            if closure is None and len(closures) != 1:
                raise InputError("declare a closure with model.closure first and, if there are several, name one here.")
            if closure is not None and closure not in closures:
                raise InputError(f'the model has no closure "{closure}". {suggestion(closure, closures)}')
            rebasing.solve_base(self._system, closures[closure or next(iter(closures))], steady)

    def policy_swap(self, exogenous: Selection, endogenous: Selection) -> None:
        """Declare a swap that a policy run makes, after the study's own, if both sides are still to be swapped.

        Args:
            exogenous: variables that the baseline solves for, and that keep their baseline paths in the policy.
            endogenous: variables that the baseline takes as given, and that the policy solves for.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=2), model.variable("y", base=4)
            >>> shift = model.variable("shift", base=1)
            >>> model.equation("rule", y == shift * x**2)
            >>> model.policy_swap(exogenous=y, endogenous=shift)
            >>> study = {"model": model, "exogenous": ["x", "shift"], "policy": {"shocks": {"x": 10}}}
            >>> run({**study, "report": "y"})["deviation_mean"].item()
            0.0
        """
        variables = self._system.variables
        swap = PolicySwap(variables.find_all(exogenous), variables.find_all(endogenous))
        if len(swap.exogenous) != len(swap.endogenous):
            raise InputError("the two sides of a policy's swap must have the same number of elements.")
        self._system.policy_swaps.append(swap)

    def observable(self, variable: Selection, shift: Selection) -> None:
        """Declare the shift that explains a variable, when a study's [history] observes it.

        Args:
            variable: whole, at an index, or one element.
            shift: an exogenous variable with an element for each of those. If one element is observed, the shift may
                have several, which then move as one.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=2), model.variable("y", base=4)
            >>> model.equation("square", y == x**2)
            >>> model.observable(y, shift=x)
        """
        self._system.observables.append(self._system.pairing(variable, shift))

    def spare_shift(self, shift: Selection) -> None:
        """Declare a shift that history may use to settle a disagreement between series. Its elements move as one.

        Args:
            shift: an exogenous variable, whole or at an index.

        Example:
            >>> model = Model("Example")
            >>> x, y, z = model.variable("x", base=2), model.variable("y", base=4), model.variable("z", base=1)
            >>> model.equation("square", y == z * x**2)
            >>> model.spare_shift(z)
        """
        self._system.observables.append(self._system.pairing([], shift))

    def report(self, *variables: Item) -> None:
        """Name the headline variables, which a study reports unless it names others.

        Args:
            variables: whole, at a subset's index, or by element.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=2), model.variable("y", base=4)
            >>> model.equation("square", y == x**2)
            >>> model.report(y)
            >>> run({"model": model, "exogenous": "x", "shocks": {"x": 1}})["variable"].values.tolist()
            ['y']
        """
        self._system.headline.append(self._system.variables.find_all(variables))

    def note(self, text: str) -> None:
        """Add something about the model or its data that goes with every result.

        Args:
            text: a sentence or two.

        Example:
            >>> model = Model("Example")
            >>> x, y = model.variable("x", base=2), model.variable("y", base=4)
            >>> model.equation("square", y == x**2)
            >>> model.note("The data are invented.")
            >>> run({"model": model, "exogenous": "x", "shocks": {"x": 1}}).attrs["notes"]
            ['The data are invented.']
        """
        self._system.notes.append(text)
