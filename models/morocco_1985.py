"""Morocco in 1985, after Abdelkhalek and Dufour (1998): one sector, with Armington and CET trade.

Values are in millions of dirhams. The SAM is a reconstruction: five figures that the paper does not give
were fitted to its Tables 1 and 2.
"""

from johansen import Model, power_mean

model = Model("Morocco 1985")
variable, parameter, equation = model.variable, model.parameter, model.equation

sam = model.read_sam("morocco_1985.csv")

# Free parameters, at the paper's estimates
omega = parameter("omega", value=0.392957, about="elasticity of transformation")
sigma = parameter("sigma", value=1.432371, about="Armington elasticity")

# Tax rates
sales = sam["activity", "commodity"] + sam["activity", "exports"]
tm = parameter("tm", value=sam["government", "commodity"] / sam["world", "commodity"], about="tariff rate")
te = parameter("te", value=sam["government", "exports"] / sam["activity", "exports"], about="export tax rate")
tx = parameter("tx", value=sam["government", "activity"] / (sales - sam["government", "activity"]), about="output tax")

# Prices
E = variable("E", base=1, nominal=True, about="exchange rate, dirhams per foreign unit")
pwm = variable("pwm", base=1, about="world price of imports")
pwe = variable("pwe", base=1, about="world price of exports")
pM = variable("pM", base=1 + tm, nominal=True, about="domestic price of imports")
pE = variable("pE", base=1 / (1 + te), nominal=True, about="domestic price of exports")
pD = variable("pD", base=1, nominal=True, about="price of domestic sales")
p = variable("p", base=1, nominal=True, about="output price, with tax")
pva = variable("pva", base=1, nominal=True, about="price of value added")
pc = variable("pc", base=1, nominal=True, about="composite price, the numeraire")

# Volumes
VA = variable("VA", base=sam["factors", "activity"], about="value added")
CI = variable("CI", base=sam["commodity", "activity"], about="intermediate consumption")
X = variable("X", base=sales, about="output")
D = variable("D", base=sam["activity", "commodity"], about="domestic sales")
EX = variable("EX", base=sam["exports", "world"], about="exports")
M = variable("M", base=sam["world", "commodity"], about="imports")
Q = variable("Q", base=D + pM * M, about="composite good")

# Values in foreign currency
TRM = variable("TRM", base=sam["households", "world"], about="remittances")
TRG = variable("TRG", base=sam["government", "world"], about="transfers, the world to government")
F = variable("F", base=sam["accumulation", "world"], about="foreign savings")

# Values in dirhams
TGM = variable("TGM", base=sam["households", "government"], nominal=True, about="transfers to households")
TGR = variable("TGR", base=sam["world", "government"], nominal=True, about="government's transfers abroad")
TER = variable("TER", base=sam["world", "firms"], nominal=True, about="firms' transfers abroad")
TF = variable("TF", base=sam["government", "firms"], nominal=True, about="firms' tax")
TAXX = variable("TAXX", base=sam["government", "activity"], nominal=True, about="output tax")
TAXM = variable("TAXM", base=sam["government", "commodity"], nominal=True, about="import duties")
TAXE = variable("TAXE", base=sam["government", "exports"], nominal=True, about="export tax")
CM = variable("CM", base=sam["commodity", "households"], nominal=True, about="household consumption")
G = variable("G", base=sam["commodity", "government"], nominal=True, about="public consumption")
IT = variable("IT", base=sam["commodity", "accumulation"], nominal=True, about="investment")
SM = variable("SM", base=sam["accumulation", "households"], nominal=True, about="household savings")
SE = variable("SE", base=sam["accumulation", "firms"], nominal=True, about="firms' savings")
SG = variable("SG", base=sam["accumulation", "government"], nominal=True, change=True, about="public savings")
YM = variable("YM", base=sam["households", "factors"] + TGM + TRM, nominal=True, about="household income")
YG = variable("YG", base=SG + G + TGM + TGR, nominal=True, about="government income")

# Calibration
v = parameter("v", value=VA / X, about="value added per unit of output")
u = parameter("u", value=CI / X, about="inputs per unit of output")
a = parameter("a", value=sam["households", "factors"] / VA, about="households' share of factor income")
b = parameter("b", value=sam["government", "factors"] / VA, about="government's share of factor income")
c = parameter("c", value=CM / YM, about="propensity to consume")
s = parameter("s", value=SM / YM, about="propensity to save")
ty = parameter("ty", value=sam["government", "households"] / YM, about="income tax rate")

# Production and trade
equation("output", X == VA / v)
equation("inputs", CI == u * X)
model.cet("transformation", (X, p), [(EX, pE), (D, pD)], omega)
model.ces("armington", (Q, pc), [(M, pM), (D, pD)], sigma)
equation("import_price", pM == pwm * (1 + tm) * E)
equation("export_price", pE * (1 + te) == pwe * E)
equation("value_added_price", pva * VA == p * X / (1 + tx) - pc * CI)

# Taxes, income and savings
equation("output_tax", TAXX == tx * p * X / (1 + tx))
equation("import_duties", TAXM == tm * pwm * E * M)
equation("export_tax", TAXE == te * pE * EX)
equation("household_income", YM == a * pva * VA + TGM + E * TRM)
equation("consumption", CM == c * YM)
equation("household_savings", SM == s * YM)
equation("government_income", YG == b * pva * VA + ty * YM + TF + TAXX + TAXM + TAXE + E * TRG)
equation("government_savings", SG == YG - G - TGM - TGR)
equation("firms_savings", SE == (1 - a - b) * pva * VA - TF - TER)

# Equilibrium
equation("investment", IT == SM + SE + SG + E * F)
equation("goods_market", pc * Q == pc * CI + CM + G + IT)
model.walras(E * pwm * M + TGR + TER == E * (pwe * EX + TRM + TRG + F), "balance_of_payments")

model.closure("classical", [VA, pc, pwm, pwe, G, F, TF, TGM, TGR, TER, TRM, TRG])
model.report(EX, M, SG, IT, D, E)

# The Armington function's share and scale, Q = B (delta M^-rho + (1 - delta) D^-rho)^(-1/rho), which the
# block does not need but Abdelkhalek and Dufour (2000) give intervals for. They measure Q as M + D.
odds = pM / pD * (M / D) ** (1 / sigma)
delta = parameter("delta", value=odds / (1 + odds), about="Armington share of imports")
B = parameter(
    "B", value=(1 + M / D) / power_mean([(delta, M / D), (1 - delta, 1)], 1 - 1 / sigma), about="Armington scale"
)
