"""Small models that several tests use."""

from functools import cache

import johansen
from johansen import Model, total

bundled = cache(johansen.load_model)


def stylized_in_changes(elasticity=1.0):
    """Stylized Johansen in percentage changes, with updates. At an elasticity of one it is the textbook's."""
    model = Model("Stylized Johansen in changes")
    i, j = model.set("sector", ["s1", "s2"]).indices("i j")
    f = model.set("factor", ["labour", "capital"])
    VC, VF = model.data("VC", i, j, value=[[4, 2], [2, 6]]), model.data("VF", f, j, value=[[1, 3], [1, 1]])
    VH, sigma = model.data("VH", i, value=[2, 4]), model.parameter("sigma", j, value=elasticity)
    COST = model.parameter("COST", j, value=total(i, VC[i, j]) + total(f, VF[f, j]))
    SALES = model.parameter("SALES", i, value=VH[i] + total(j, VC[i, j]))
    y, pc, pf = (
        model.variable("Y", nominal=True),
        model.variable("PC", i, nominal=True),
        model.variable("PF", f, nominal=True),
    )
    xc, xf, xh = model.variable("XC", i, j), model.variable("XF", f, j), model.variable("XH", i)
    xcom, xfac = model.variable("XCOM", i), model.variable("XFAC", f)
    model.equation("inputs", xc[i, j] == xcom[j] - sigma[j] * (pc[i] - pc[j]))
    model.equation("factors", xf[f, j] == xcom[j] - sigma[j] * (pf[f] - pc[j]))
    model.equation("prices", COST[j] * pc[j] == total(i, VC[i, j] * pc[i]) + total(f, VF[f, j] * pf[f]))
    model.equation("consumption", xh[i] == y - pc[i])
    # Markets clear in quantities, as the textbook writes them.
    QC, QF, QH = (
        model.data("QC", i, j, value=VC[i, j]),
        model.data("QF", f, j, value=VF[f, j]),
        model.data("QH", i, value=VH[i]),
    )
    QCOM, QFAC = model.data("QCOM", i, value=SALES[i]), model.data("QFAC", f, value=total(j, VF[f, j]))
    model.equation("goods", QCOM[i] * xcom[i] == QH[i] * xh[i] + total(j, QC[i, j] * xc[i, j]))
    model.equation("factor_markets", QFAC[f] * xfac[f] == total(j, QF[f, j] * xf[f, j]))
    for data, change in [
        (QC[i, j], xc[i, j]),
        (QF[f, j], xf[f, j]),
        (QH[i], xh[i]),
        (QCOM[i], xcom[i]),
        (QFAC[f], xfac[f]),
    ]:
        model.update(data, percent=change)
    model.update(VC[i, j], percent=pc[i] + xc[i, j])
    model.update(VF[f, j], percent=pf[f] + xf[f, j])
    model.update(VH[i], percent=pc[i] + xh[i])
    model.walras(total(i, VH[i]) * y == total((f, j), VF[f, j] * (pf[f] + xf[f, j])))
    model.closure("standard", [xfac, pc["s1"]])
    model.report(y, pf, xcom)
    return model


def stylized_in_levels(elasticity=1.0):
    """The same economy from the ready-made CES block."""
    model = Model("Stylized Johansen with CES")
    i, j = model.set("sector", ["s1", "s2"]).indices("i j")
    f = model.set("factor", ["labour", "capital"])
    sigma, Y = model.parameter("sigma", j, value=elasticity), model.variable("Y", base=6, nominal=True)
    PC, PF = model.variable("PC", i, base=1, nominal=True), model.variable("PF", f, base=1, nominal=True)
    XC, XF = model.variable("XC", i, j, base=[[4, 2], [2, 6]]), model.variable("XF", f, j, base=[[1, 3], [1, 1]])
    XH, XCOM, XFAC = (
        model.variable("XH", i, base=[2, 4]),
        model.variable("XCOM", i, base=[8, 12]),
        model.variable("XFAC", f, base=[4, 2]),
    )
    model.ces("production", (XCOM[j], PC[j]), [(XC[i, j], PC[i]), (XF[f, j], PF[f])], sigma[j])
    model.equation("consumption", PC[i] * XH[i] == johansen.base(XH[i] / Y) * Y)
    model.equation("goods", XCOM[i] == XH[i] + total(j, XC[i, j]))
    model.equation("factor_markets", XFAC[f] == total(j, XF[f, j]))
    model.closure("standard", [XFAC, PC["s1"]])
    model.report(Y, PF, XCOM)
    return model


def normal(mean, sd, **more):
    return {"distribution": "normal", "mean": mean, "sd": sd, **more}


def bounds(results, method, confidence=None):
    """Lower and upper bounds by variable, at the first or the given confidence."""
    part = results.sel({"interval": method, "confidence": confidence or results["confidence"].values[0]})
    return part["lower"], part["upper"]
