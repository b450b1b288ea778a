"""Stylized Johansen (Dixon, Parmenter, Powell and Wilcoxen, 1992): two sectors, two factors, all Cobb-Douglas."""

from johansen import Model, total

model = Model("Stylized Johansen")

sector = model.set("sector", ["s1", "s2"])
factor = model.set("factor", ["labour", "capital"])
i, j = sector.indices("i j")
f = factor.index("f")

# Base-year flows; every price starts at one.
inputs = model.data("inputs", i, j, value=[[4, 2], [2, 6]])
factors = model.data("factors", f, j, value={"labour": [1, 3], "capital": [1, 1]})
household = model.data("household", i, value=[2, 4])

Y = model.variable("Y", base=total(i, household[i]), nominal=True, about="household income")
PC = model.variable("PC", i, base=1, nominal=True, about="price of a commodity")
PF = model.variable("PF", f, base=1, nominal=True, about="price of a factor")
XC = model.variable("XC", i, j, base=inputs[i, j], about="intermediate input")
XF = model.variable("XF", f, j, base=factors[f, j], about="factor input")
XH = model.variable("XH", i, base=household[i], about="household demand")
XCOM = model.variable("XCOM", i, base=XH[i] + total(j, XC[i, j]), about="output")
XFAC = model.variable("XFAC", f, base=total(j, XF[f, j]), about="factor supply")

budget = model.parameter("budget", i, value=XH[i] / Y, about="budget share")

model.cobb_douglas("production", (XCOM[j], PC[j]), [(XC[i, j], PC[i]), (XF[f, j], PF[f])])
model.equation("consumption", PC[i] * XH[i] == budget[i] * Y)
model.equation("commodity_market", XCOM[i] == XH[i] + total(j, XC[i, j]))
model.equation("factor_market", XFAC[f] == total(j, XF[f, j]))
model.walras(Y == total(f, PF[f] * XFAC[f]))

model.closure("standard", [XFAC, PC["s1"]])
model.report(Y, PC, PF, XCOM, XH)
