"""Synthetic models of any size, written in the public language, on seeded and exactly balanced data.

Both are in percentage changes with updates, as TABLO models are. Their accounting equations are in value
flows, so their rows are badly scaled.
"""

import numpy as np

from johansen import Model, total


def _shares(flows, axis):
    return flows / flows.sum(axis, keepdims=True)


def _by_source(random, composite):
    imported = random.uniform(0.02, 0.5, composite.shape)
    return np.stack([composite * (1 - imported), composite * imported], axis=1)


def _armington(model, tag, flows, basic, sigma, c, s, *rest):
    """A user's choice between sources, with technical change. Returns its data and four variables."""
    full, composite = (c, s, *rest), (c, *rest)
    V = model.data(f"V{tag}", *full, value=flows)[full]
    x, p, a = (model.variable(name + tag, *full)[full] for name in "xpa")
    xs, ps = (model.variable(f"{name}{tag}_s", *composite)[composite] for name in "xp")
    share = model.parameter(f"S{tag}", *full, value=V / total(s, V))[full]
    model.equation(f"E_p{tag}_s", ps == total(s, share * (p + a)))
    model.equation(f"E_x{tag}", x - a == xs - sigma[c] * (p + a - ps))
    model.equation(f"E_p{tag}", p == basic)
    model.update(V, percent=p + x)
    return V, x, p, xs, ps


def orani_data(n):
    random = np.random.default_rng(0)
    size, added = 1e4 * random.lognormal(0, 1, n), random.uniform(0.25, 0.65, n)
    inputs = _by_source(random, _shares(size[:, None] * random.lognormal(0, 1.5, (n, n)), 0) * (1 - added))
    investment = _by_source(random, _shares(random.lognormal(0, 1.5, (n, n)), 0) * 0.2 * size)
    households, government = (_by_source(random, w * size * random.lognormal(0, 0.5, n)) for w in (0.6, 0.2))
    exports = 0.4 * size * random.lognormal(0, 1, n)
    final = investment[:, 0].sum(1) + households[:, 0] + government[:, 0] + exports
    output, labour = np.linalg.solve(np.eye(n) - inputs[:, 0], final), random.uniform(0.3, 0.8, n)
    factors = np.stack([labour, 1 - labour]) * added * output
    elasticities = [random.uniform(*ends, n) for ends in ((0.5, 5), (0.3, 1.2), (2, 10), (0.3, 0.8))]
    return inputs * output, investment, households, government, exports, factors, elasticities


def orani(data):
    """12 n² equations, in a short-run closure."""
    inputs, investment, households, government, exports, factors, elasticities = data
    model = Model("ORANI-like")
    c, i = model.set("goods", (f"g{k}" for k in range(len(exports)))).indices("c i")
    s, f = model.set("source", ["dom", "imp"]), model.set("factor", ["lab", "cap"])
    sigma, primary, eta, luxury = (model.parameter(f"E{k}", c, value=each) for k, each in enumerate(elasticities))
    V4, FAC = model.data("V4", c, value=exports), model.data("FAC", f, i, value=factors)
    p0, xf, pf = model.variable("p0", c, s), model.variable("xf", f, i), model.variable("pf", f, i)
    x1tot, x0imp, x2tot, p2tot, x4, xprim, pprim, gret, a1tot, pf0cif, f4q, f1lab, f2 = (
        model.variable(name, c)
        for name in [
            "x1tot",
            "x0imp",
            "x2tot",
            "p2tot",
            "x4",
            "xprim",
            "pprim",
            "gret",
            "a1tot",
            "pf0cif",
            "f4q",
            "f1lab",
            "f2",
        ]
    )
    phi, realwage, f3tot, x5tot, cpi, w3tot, w3lux, x3tot, gdpinc, gdpexp, pgdp, xgdp, employ = (
        model.variable(name)
        for name in [
            "phi",
            "realwage",
            "f3tot",
            "x5tot",
            "cpi",
            "w3tot",
            "w3lux",
            "x3tot",
            "gdpinc",
            "gdpexp",
            "pgdp",
            "xgdp",
            "employ",
        ]
    )
    V1, x1, _, x1s, p1s = _armington(model, "1", inputs, p0[c, s], sigma, c, s, i)
    V2, x2, p2, x2s, p2s = _armington(model, "2", investment, p0[c, s], sigma, c, s, i)
    V3, x3, p3, x3s, p3s = _armington(model, "3", households, p0[c, s], sigma, c, s)
    V5, x5, p5, x5s, _ = _armington(model, "5", government, p0[c, s], sigma, c, s)
    ADDED = model.parameter("ADDED", i, value=total(f, FAC[f, i]))
    COST = model.parameter("COST", i, value=total((c, s), V1) + ADDED[i])
    USES = model.parameter("USES", c, s, value=total(i, V1 + V2) + V3 + V5)
    GDP = model.parameter("GDP", value=total(i, ADDED[i]))
    uses = model.variable("uses", c, s)
    equation = model.equation
    equation("E_x1_s", x1s == x1tot[i] + a1tot[i])
    equation("E_xprim", xprim[i] == x1tot[i] + a1tot[i])
    equation("E_xf", xf[f, i] == xprim[i] - primary[i] * (pf[f, i] - pprim[i]))
    equation("E_pprim", ADDED[i] * pprim[i] == total(f, FAC[f, i] * pf[f, i]))
    equation("E_x1tot", COST[i] * (p0[i, "dom"] - a1tot[i]) == total(c, total(s, V1) * p1s) + ADDED[i] * pprim[i])
    equation("E_wage", pf["lab", i] == cpi + realwage + f1lab[i])
    equation("E_x2_s", x2s == x2tot[i])
    equation("E_p2tot", total((c, s), V2) * p2tot[i] == total(c, total(s, V2) * p2s))
    equation("E_gret", gret[i] == pf["cap", i] - p2tot[i])
    equation("E_x2tot", x2tot[i] == xf["cap", i] + 0.33 * gret[i] + f2[i])
    equation("E_x3_s", x3s == luxury[c] * (w3lux - p3s))
    equation("E_cpi", total((c, s), V3) * cpi == total((c, s), V3 * p3))
    equation("E_x3tot", total((c, s), V3) * x3tot == total((c, s), V3 * x3))
    equation("E_w3lux", w3tot == x3tot + cpi)
    equation("E_w3tot", w3tot == gdpinc + f3tot)
    equation("E_x5_s", x5s == x5tot)
    equation("E_x4", x4[c] == f4q[c] - eta[c] * (p0[c, "dom"] - phi))
    equation("E_p0imp", p0[c, "imp"] == pf0cif[c] + phi)
    equation("E_uses", USES[c, s] * uses[c, s] == total(i, V1 * x1 + V2 * x2) + V3 * x3 + V5 * x5)
    equation("E_p0dom", (USES[c, "dom"] + V4[c]) * x1tot[c] == USES[c, "dom"] * uses[c, "dom"] + V4[c] * x4[c])
    equation("E_x0imp", x0imp[c] == uses[c, "imp"])
    equation("E_employ", total(i, FAC["lab", i]) * employ == total(i, FAC["lab", i] * xf["lab", i]))
    equation("E_gdpinc", GDP * gdpinc == total((f, i), FAC[f, i] * (xf[f, i] + pf[f, i])))
    for name, whole, (v2, v3, v5, v4, v0) in [
        ("E_xgdp", xgdp, (x2, x3, x5, x4[c], x0imp[c])),
        ("E_pgdp", pgdp, (p2, p3, p5, p0[c, "dom"], p0[c, "imp"])),
    ]:
        final = total(s, total(i, V2 * v2) + V3 * v3 + V5 * v5) + V4[c] * v4 - USES[c, "imp"] * v0
        equation(name, GDP * whole == total(c, final))
    equation("E_gdpexp", gdpexp == xgdp + pgdp)
    model.update(V4[c], percent=p0[c, "dom"] + x4[c])
    model.update(FAC[f, i], percent=pf[f, i] + xf[f, i])
    model.walras(gdpinc == gdpexp)
    shifts = ["a1", "a2", "a3", "a5", a1tot, pf0cif, f4q, f1lab, f2]
    model.closure("short_run", [*shifts, xf["cap", i], phi, realwage, f3tot, x5tot])
    model.report(xgdp, pgdp, cpi, employ, x3tot, gdpinc, x1tot["g0"], x1tot["g1"], x4["g0"], x0imp["g0"])
    return model


def gtap(n, regions):
    """Bilateral trade with tariffs, world transport and a world bank: about 6 n² r + 4 n r² equations."""
    random, bilateral = np.random.default_rng(0), (n, regions, regions)
    size, added = 1e5 * random.lognormal(0, 1, regions), random.uniform(0.25, 0.65, (n, regions))
    mix = _shares(random.lognormal(0, 0.7, (n, 1, 1)) * random.lognormal(0, 1.5, (n, n + 3, regions)), 0)
    mix[:, :n] *= 1 - added
    imported, origin = (
        random.uniform(0.02, 0.5, mix.shape),
        _shares(size[:, None] * random.lognormal(0, 1.5, bilateral), 1),
    )
    tariff, margin = random.uniform(0.001, 0.2, bilateral), random.uniform(0.01, 0.1, bilateral)
    output, income, carriage = np.zeros((n, regions)), size, np.zeros((n, regions))
    for _ in range(600):  # the Leontief-Keynes multiplier
        use = mix * np.vstack([output, 0.6 * income, 0.18 * income, 0.22 * size])
        landed = origin * (use * imported).sum(1)[:, None]
        cif = landed / (1 + tariff)
        carriage[-1] = size / size.sum() * (cif * margin).sum()
        output = (use * (1 - imported)).sum(1) + (cif * (1 - margin)).sum(2) + carriage
        income = (added * output).sum(0) + (landed - cif).sum((0, 1))
    flows = np.stack([use * (1 - imported), use * imported], axis=1)

    model = Model("GTAP-like")
    c, j = model.set("goods", (f"g{k}" for k in range(n))).indices("c j")
    s, f = model.set("source", ["dom", "imp"]), model.set("factor", range(5))
    o, r = model.set("region", (f"r{k}" for k in range(regions))).indices("o r")
    data, parameter, variable, equation, freight = (
        model.data,
        model.parameter,
        model.variable,
        model.equation,
        f"g{n - 1}",
    )
    sigma, primary = (
        parameter("sigma", c, value=random.uniform(1, 4, n)),
        parameter("primary", j, value=random.uniform(0.3, 1.5, n)),
    )
    VIMS, VFOB, VTWR = (
        data(name, c, o, r, value=each)[c, o, r]
        for name, each in [("VIMS", landed), ("VFOB", cif * (1 - margin)), ("VTWR", cif * margin)]
    )
    VST, VFM = (
        data("VST", c, r, value=carriage),
        data("VFM", f, j, r, value=_shares(random.lognormal(0, 0.8, (5, n, regions)), 0) * added * output)[f, j, r],
    )
    basic, local = variable("basic", c, s, r), variable("local", c, s, r)
    ps, pva, qo, qva, ao = (variable(name, c, r) for name in ["ps", "pva", "qo", "qva", "ao"])
    qxs, pfob, pcif, pms, tms, atr = (
        variable(name, c, o, r)[c, o, r] for name in ["qxs", "pfob", "pcif", "pms", "tms", "atr"]
    )
    qfe, pfe = (variable(name, f, j, r)[f, j, r] for name in ["qfe", "pfe"])
    pe, qe = variable("pe", f, r), variable("qe", f, r)
    y, qinv, qst, rore, ppriv, pgov, pinv = (
        variable(name, r) for name in ["y", "qinv", "qst", "rore", "ppriv", "pgov", "pinv"]
    )
    pt, qt, rorg, pfactwld, slack = (variable(name) for name in ["pt", "qt", "rorg", "pfactwld", "walraslack"])
    VF, xf, _, xfs, pfs = _armington(model, "f", flows[:, :, :n], basic[c, s, r], sigma, c, s, j, r)
    final = [_armington(model, tag, flows[:, :, n + k], basic[c, s, r], sigma, c, s, r) for k, tag in enumerate("hgi")]
    for (V, _, _, xs, prices), index in zip(final, (ppriv, pgov, pinv), strict=True):
        equation(f"E_{index.name}", total((c, s), V) * index[r] == total(c, total(s, V) * prices))
        equation(f"demand_{index.name}", xs == (qinv[r] if index is pinv else y[r] - 0.7 * prices - 0.3 * index[r]))
    INCOME = parameter("INCOME", r, value=total((f, j), VFM) + total((c, o), VIMS - VFOB - VTWR))
    USES = parameter("USES", c, s, r, value=total(j, VF) + sum(V for V, *_ in final))
    equation("E_xf_s", xfs == qo[j, r] - ao[j, r])
    equation("E_qva", qva[j, r] == qo[j, r] - ao[j, r])
    equation("E_pfe", pfe == pe[f, r])
    equation("E_pva", total(f, VFM) * pva[j, r] == total(f, VFM * pfe))
    equation("E_qfe", qfe == qva[j, r] - primary[j] * (pfe - pva[j, r]))
    costs = total(c, total(s, VF) * pfs) + total(f, VFM) * pva[j, r]
    equation("E_qo", (total((c, s), VF) + total(f, VFM)) * (ps[j, r] + ao[j, r]) == costs)
    equation("E_ps", basic[c, "dom", r] == ps[c, r])
    equation("E_pfob", pfob == basic[c, "dom", o])
    equation("E_pcif", (VFOB + VTWR) * pcif == VFOB * pfob + VTWR * (pt - atr))
    equation("E_pms", pms == pcif + tms)
    equation("E_pim", total(o, VIMS) * basic[c, "imp", r] == total(o, VIMS * pms))
    equation("E_qxs", qxs == local[c, "imp", r] - 2 * sigma[c] * (pms - basic[c, "imp", r]))
    equation("E_qt", total((c, o, r), VTWR) * qt == total((c, o, r), VTWR * (qxs - atr)))
    equation("E_pt", total(r, VST[freight, r]) * pt == total(r, VST[freight, r] * ps[freight, r]))
    equation("E_qst", qst[r] == qt + pt - ps[freight, r])
    equation("E_local", USES[c, s, r] * local[c, s, r] == total(j, VF * xf) + sum(V * x for V, x, *_ in final))
    sold = USES[c, "dom", o] * local[c, "dom", o] + total(r, VFOB * qxs) + VST[c, o] * qst[o]
    equation("E_pm", (USES[c, "dom", o] + total(r, VFOB) + VST[c, o]) * qo[c, o] == sold)
    equation("E_pe", total(j, VFM) * qe[f, r] == total(j, VFM * qfe))
    duty = total((c, o), VIMS * tms + (VIMS - VFOB - VTWR) * (pcif + qxs))
    equation("E_y", INCOME[r] * y[r] == total(f, total(j, VFM) * (pe[f, r] + qe[f, r])) + duty)
    equation("E_rore", rore[r] == pe["0", r] - pinv[r] - 0.8 * qinv[r])
    equation("E_qinv", rore[r] == rorg)
    invested = total((c, s), final[2][0])
    equation("E_walras", total(r, invested * (qinv[r] + pinv[r] - slack)) == total(r, 0.22 * INCOME[r] * y[r]))
    equation("E_rorg", total((f, j, r), VFM) * pfactwld == total((f, r), total(j, VFM) * pe[f, r]))
    for flow, change in [
        (VIMS, pms + qxs),
        (VFOB, pfob + qxs),
        (VTWR, pt + qxs - atr),
        (VFM, pfe + qfe),
        (VST[c, r], ps[c, r] + qst[r]),
    ]:
        model.update(flow, percent=change)
    model.closure("standard", ["af", "ah", "ag", "ai", "tms", "atr", ao, qe, pfactwld])
    return model


def regional(n, regions, margins=3):
    """Regions buy each good from every region, and each trade's margins from every region, as in TERM.

    The flows are random and do not balance: the model is for the shape of its equations.
    """
    random, model = np.random.default_rng(0), Model("Regional")
    goods = model.set("goods", (f"g{k}" for k in range(n)))
    (c, j), s, m = (
        goods.indices("c j"),
        model.set("source", ["dom", "imp"]),
        model.set("margin", goods.elements[:margins]),
    )
    o, r, p = model.set("region", (f"r{k}" for k in range(regions))).indices("o r p")
    variable, equation = model.variable, model.equation

    def flows(name, *over, size=1.0):
        shape = [len(getattr(each, "set", each)) for each in over]
        return model.data(name, *over, value=size * random.lognormal(0, 1.2, shape))

    def variables(names, *over):
        return [variable(name, *over) for name in names.split()]

    sigma = model.parameter("sigma", c, value=random.uniform(1, 4, n))
    TRADE, MARGIN = (
        flows("TRADE", c, s, o, r, size=n / regions),
        flows("MARGIN", c, s, m, o, r, size=0.05 * n / regions),
    )
    SUPPLY, LAB, CAP, EXPORT = (
        flows("SUPPLY", m, o, r, p),
        flows("LAB", j, r, size=n),
        flows("CAP", j, r, size=n),
        flows("EXPORT", c, r, size=n),
    )
    pbasic, puse, xuse, xsold = variables("pbasic puse xuse xsold", c, s, r)
    xtrade, pdelivered = variables("xtrade pdelivered", c, s, o, r)
    xmargin, xsupply = variable("xmargin", c, s, m, o, r), variable("xsupply", m, o, r, p)
    pmargin, xroute = variables("pmargin xroute", m, o, r)
    xtot, xlab, pcap, pprim, xexport, xcap, atot, pworld = variables(
        "xtot xlab pcap pprim xexport xcap atot pworld", c, r
    )
    wage, cpi, spending, realwage = variables("wage cpi spending realwage", r)
    phi = variable("phi")
    V1, x1, _, x1s, p1s = _armington(
        model, "1", random.lognormal(0, 1.2, (n, 2, n, regions)), puse[c, s, r], sigma, c, s, j, r
    )
    V3, x3, _, x3s, p3s = _armington(
        model, "3", n * random.lognormal(0, 1, (n, 2, regions)), puse[c, s, r], sigma, c, s, r
    )
    T, M, S, x = TRADE[c, s, o, r], MARGIN[c, s, m, o, r], SUPPLY[m, o, r, p], xtrade[c, s, o, r]
    DELIVERED, added = (
        model.parameter("DELIVERED", c, s, o, r, value=T + total(m, M))[c, s, o, r],
        LAB[j, r] + CAP[j, r],
    )
    equation("E_x1_s", x1s == xtot[j, r] + atot[j, r])
    equation("E_xlab", xlab[j, r] == xtot[j, r] + atot[j, r] - 0.5 * (wage[r] - pprim[j, r]))
    equation("E_pcap", xcap[j, r] == xtot[j, r] + atot[j, r] - 0.5 * (pcap[j, r] - pprim[j, r]))
    equation("E_pprim", added * pprim[j, r] == LAB[j, r] * wage[r] + CAP[j, r] * pcap[j, r])
    costs = total(c, total(s, V1) * p1s) + added * pprim[j, r]
    equation("E_xtot", (total((c, s), V1) + added) * (pbasic[j, "dom", r] - atot[j, r]) == costs)
    equation("E_pimport", pbasic[c, "imp", r] == pworld[c, r] + phi)
    equation("E_xuse", (total(j, V1) + V3) * xuse[c, s, r] == total(j, V1 * x1) + V3 * x3)
    equation("E_pdelivered", DELIVERED * pdelivered[c, s, o, r] == T * pbasic[c, s, o] + total(m, M * pmargin[m, o, r]))
    equation("E_puse", total(o, DELIVERED) * puse[c, s, r] == total(o, DELIVERED * pdelivered[c, s, o, r]))
    equation("E_xtrade", x == xuse[c, s, r] - 4 * (pdelivered[c, s, o, r] - puse[c, s, r]))
    equation("E_xmargin", xmargin[c, s, m, o, r] == x)
    equation("E_xroute", total((c, s), M) * xroute[m, o, r] == total((c, s), M * xmargin[c, s, m, o, r]))
    equation("E_pmargin", total(p, S) * pmargin[m, o, r] == total(p, S * pbasic[m, "dom", p]))
    equation("E_xsupply", xsupply[m, o, r, p] == xroute[m, o, r] - 0.5 * (pbasic[m, "dom", p] - pmargin[m, o, r]))
    equation("E_xsold", total(r, T) * xsold[c, s, o] == total(r, T * x))
    equation("E_xexport", xexport[c, r] == -4 * (pbasic[c, "dom", r] - phi))
    for k, extra in [(m, True), (model.set("other", goods.elements[margins:]), False)]:
        parts = [(total(r, TRADE[k, "dom", p, r]), xsold[k, "dom", p]), (EXPORT[k, p], xexport[k, p])]
        carried = total((o, r), S * (xsupply[m, o, r, p] - xtot[m, p])) if extra else 0
        equation(f"market_{k.name}", sum(flow * (change - xtot[k, p]) for flow, change in parts) + carried == 0)
    equation("E_x3_s", x3s == spending[r] - p3s)
    equation("E_cpi", total((c, s), V3) * cpi[r] == total(c, total(s, V3) * p3s))
    equation("E_wage", wage[r] == cpi[r] + realwage[r])
    equation("E_spending", total(j, LAB[j, r]) * spending[r] == total(j, LAB[j, r] * (wage[r] + xlab[j, r])))
    model.update(T, percent=pbasic[c, s, o] + x)
    model.update(M, percent=pmargin[m, o, r] + xmargin[c, s, m, o, r])
    model.update(S, percent=pbasic[m, "dom", p] + xsupply[m, o, r, p])
    model.closure("standard", ["a1", "a3", xcap, atot, pworld, realwage, phi])
    return model


def national_table(products, folder):
    """A synthetic input-output table for the bundled ORANI model, in the plain layout."""
    inputs, investment, households, government, exports, factors, _ = orani_data(products)
    names = [f"g{k}" for k in range(products)]
    lines = [["product", "source", *names, "households", "government", "investment", "exports"]]
    for s, source in enumerate(["domestic", "imported"]):
        flows = np.c_[inputs[:, s], households[:, s], government[:, s], investment[:, s].sum(1), exports * (1 - s)]
        lines += [[name, source, *row] for name, row in zip(names, flows.tolist(), strict=True)]
    lines += [[name, "", *row] for name, row in zip(["labour", "capital"], factors.tolist(), strict=True)]
    (folder / "table.csv").write_text("\n".join(",".join(map(str, line)) for line in lines), "ascii")
    return folder / "table.csv"
