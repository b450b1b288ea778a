"""An ORANI-style model of a small open economy, in levels, after Dixon, Parmenter, Sutton and Vincent (1982).

Each industry makes one product. Volumes are measured in base-year currency, so most prices start at one.
A tax or tariff is a power, one plus its rate. The model's own data are an invented economy.
"""

from johansen import Model, base, total, where

model = Model("ORANI")
data, parameter, variable, equation = model.data, model.parameter, model.variable, model.equation
table = model.read_input_output("orani_illustrative.csv")
if table.attrs["file"] == "orani_illustrative.csv":
    model.note("The data are illustrative, and describe no country.")

# Sets
product = model.set("product", table["product"])
source = model.set("source", ["domestic", "imported"])
user = model.set("user", ["households", "government", "investment", "inventories", "exports"])
buyer = model.set("buyer", ["households", "government", "investment"])
i, s, j = product.index("i"), source.index("s"), product.index("j")
u, b = user.index("u"), buyer.index("b")

# Data, at basic prices; imports include their duty
USE = data("USE", i, s, j, value=table["intermediate"])
FINAL = data("FINAL", i, s, u, value=table["final"])
USE_TAX = data("USE_TAX", j, value=table["intermediate_tax"])
FINAL_TAX = data("FINAL_TAX", u, value=table["final_tax"])
WAGES = data("WAGES", j, value=table["labour"])
SURPLUS = data("SURPLUS", j, value=table["capital"])
DUTY = data("DUTY", i, value=table["tariff"])
OUTPUT = data("OUTPUT", j, value=table["output"])

IMPORTS = data("IMPORTS", i, value=total(j, USE[i, "imported", j]) + total(u, FINAL[i, "imported", u]))
PURCHASES = data("PURCHASES", j, value=total((i, s), USE[i, s, j]))
SPENDING = data("SPENDING", u, value=total((i, s), FINAL[i, s, u]))
RENTS = data("RENTS", j, value=where(SURPLUS[j] > 0, SURPLUS[j], 0))
model.require(WAGES[j] >= 0, "wages must not be negative; merge the product with another")
model.require((SPENDING[u] != 0) | (FINAL_TAX[u] == 0), "a final user that buys nothing cannot pay product taxes")
if (table["capital"] < 0).any():
    model.note("A negative surplus is treated as a production subsidy, and that industry has no capital.")
if ((table["labour"] == 0) & (table["capital"] > 0)).any():
    model.note(
        "An industry with no wages, such as imputed rent, can grow only with its capital, so its price swings widely "
        "and moves the CPI. Merge it with another by a mapping file if that is not what you intend."
    )

# Free parameters
armington = parameter("armington", i, value=2, about="substitution between domestic and imported supplies")
factor_substitution = parameter("factor_substitution", j, value=0.5, about="substitution of labour for capital")
export_elasticity = parameter("export_elasticity", i, value=4, about="price elasticity of exports, as a positive")
income_elasticity = parameter("income_elasticity", i, value=1, about="households' expenditure elasticity")
frisch = parameter("frisch", value=-2, about="minus total over supernumerary spending")
investment_elasticity = parameter("investment_elasticity", j, value=0.66, about="of investment to the rate of return")
depreciation = parameter("depreciation", value=0.05, about="share of capital lost in a year")
capital_growth = parameter("capital_growth", value=0.02, about="growth of capital that base-year investment brings")
interest_rate = parameter("interest_rate", value=0.03, about="paid on foreign debt")
debt_ratio = parameter("debt_ratio", value=0, about="base-year foreign debt as a share of GDP")
model.require(export_elasticity[i] >= 0, "give export_elasticity as a positive number")


def power(tax, flow):
    return where(flow == 0, 1, 1 + tax / flow)


# Taxes and technology
tariff = variable("tariff", i, base=power(DUTY[i], IMPORTS[i] - DUTY[i]), about="power of the tariff")
input_tax = variable("input_tax", j, base=power(USE_TAX[j], PURCHASES[j]), about="power of tax on inputs")
sales_tax = variable("sales_tax", u, base=power(FINAL_TAX[u], SPENDING[u]), about="power of tax on final use")
COSTS = data("COSTS", j, value=input_tax[j] * PURCHASES[j] + WAGES[j] + RENTS[j])
output_tax = variable("output_tax", j, base=power(OUTPUT[j] - COSTS[j], COSTS[j]), about="power of tax on costs")
productivity = variable("productivity", base=1, about="productivity of all primary factors")
factor_productivity = variable("factor_productivity", j, base=1, about="an industry's own factor productivity")
input_productivity = variable("input_productivity", j, base=1, about="productivity of intermediate inputs")

# Prices
exchange_rate = variable("exchange_rate", base=1, nominal=True, about="local currency per foreign; the numeraire")
import_price = variable("import_price", i, base=1 / tariff[i], about="world price of imports")
export_price = variable("export_price", i, base=sales_tax["exports"], about="world price of rival exports")
price = variable("price", i, s, base=1, nominal=True, about="basic price")
input_price = variable("input_price", i, j, base=1, nominal=True, about="basic price of a composite input")
final_price = variable("final_price", i, b, base=1, nominal=True, about="basic price of a composite for final use")
factor_price = variable("factor_price", j, base=1, nominal=True, about="price of primary factors")
investment_price = variable("investment_price", base=1, nominal=True, about="price of new capital")
wage = variable("wage", base=1, nominal=True, about="money wage")
real_wage = variable("real_wage", base=1, about="wage over the CPI")
cpi = variable("cpi", base=1, nominal=True, about="consumer price index")

# Volumes
output = variable("output", j, base=OUTPUT[j], about="output")
use = variable("use", i, s, j, base=USE[i, s, j], about="intermediate use, by source")
inputs = variable("inputs", i, j, base=total(s, USE[i, s, j]), about="intermediate use")
final = variable("final", i, s, b, base=FINAL[i, s, b], about="final use, by source")
demand = variable("demand", i, b, base=total(s, FINAL[i, s, b]), about="final use")
inventories = variable("inventories", i, s, base=FINAL[i, s, "inventories"], about="additions to inventories")
exports = variable("exports", i, s, base=FINAL[i, s, "exports"], about="exports; imported ones are re-exports")
imports = variable("imports", i, base=IMPORTS[i], about="imports")
export_demand = variable("export_demand", i, base=1, about="shift in world demand")
factors = variable("factors", j, base=WAGES[j] + RENTS[j], about="primary factors, in efficiency units")
labour = variable("labour", j, base=WAGES[j], about="employment in an industry")
employment = variable("employment", base=total(j, WAGES[j]), about="employment, weighted by wage bills")

# Capital. The table has no investment by industry, so investment and capital are shared out as rents are.
volume = variable("volume", b, base=sales_tax[b] * SPENDING[b], about="real spending, at base-year prices")
model.require((volume["households"] > 0) & (volume["investment"] > 0), "the table needs consumption and investment")
investment = variable("investment", j, base=volume["investment"] * RENTS[j] / total(j, RENTS[j]), about="investment")
capital = variable("capital", j, base=investment[j] / (depreciation + capital_growth), about="capital stock")
rental = variable("rental", j, base=total(j, RENTS[j]) / total(j, capital[j]), nominal=True, about="rental of capital")
rate_of_return = variable("rate_of_return", j, base=rental[j], about="gross rate of return")
investment_shift = variable("investment_shift", base=depreciation + capital_growth, about="normal investment rate")

# Aggregates
export_value = sales_tax["exports"] * total((i, s), price[i, s] * exports[i, s])
import_value = exchange_rate * total(i, import_price[i] * imports[i])
balance = export_value - import_value
inventory_value = sales_tax["inventories"] * total((i, s), price[i, s] * inventories[i, s])
spending = total(b, sales_tax[b] * total(i, final_price[i, b] * demand[i, b])) + inventory_value
purchases = total(i, input_price[i, j] * inputs[i, j])
taxes = (
    total(j, (input_tax[j] - 1) * purchases + price[j, "domestic"] * output[j] * (1 - 1 / output_tax[j]))
    + total(b, (sales_tax[b] - 1) * total(i, final_price[i, b] * demand[i, b]))
    + (sales_tax["inventories"] - 1) * total((i, s), price[i, s] * inventories[i, s])
    + (sales_tax["exports"] - 1) * total((i, s), price[i, s] * exports[i, s])
    + exchange_rate * total(i, (tariff[i] - 1) * import_price[i] * imports[i])
)
income = wage * employment + total(j, rental[j] * capital[j]) + taxes

nominal_gdp = variable("nominal_gdp", base=spending + balance, nominal=True, about="GDP, from spending")
gdp_income = variable("gdp_income", base=income, nominal=True, about="GDP, from incomes")
real_gdp = variable("real_gdp", base=nominal_gdp, about="GDP at base-year prices")
absorption = variable("absorption", base=total(b, volume[b]), about="real consumption, government and investment")
export_volume = variable("export_volume", base=export_value, about="exports at base-year prices")
import_volume = variable("import_volume", base=import_value, about="imports at base-year prices")
consumption = variable("consumption", base=volume["households"], nominal=True, about="household spending")
real_exchange_rate = variable("real_exchange_rate", base=1, about="CPI over import prices; a rise is an appreciation")
trade_balance = variable("trade_balance", base=balance, change=True, about="exports less imports, in foreign currency")
trade_share = variable("trade_share", base=100 * trade_balance / nominal_gdp, change=True, about="balance, % of GDP")
foreign_debt = variable("foreign_debt", base=debt_ratio * nominal_gdp, change=True, about="in foreign currency")
national_income = nominal_gdp - interest_rate * exchange_rate * foreign_debt
propensity = variable("propensity", base=consumption / national_income, about="share of national income consumed")
government_ratio = variable("government_ratio", base=volume["government"] / volume["households"])
investment_ratio = variable("investment_ratio", base=volume["investment"] / volume["households"])

# Production: fixed proportions of composite inputs and primary factors, with zero pure profit
efficiency = productivity * factor_productivity[j]
materials = inputs[i, j] * input_productivity[j], input_price[i, j] * input_tax[j] / input_productivity[j]
unit_cost = price[j, "domestic"] / output_tax[j]
model.leontief("production", (output[j], unit_cost), [materials, (factors[j], factor_price[j])])
model.ces("input_source", (inputs[i, j], input_price[i, j]), [(use[i, s, j], price[i, s])], armington[i])
value_added = factors[j] / efficiency, factor_price[j] * efficiency
model.ces("factor_demand", value_added, [(labour[j], wage), (capital[j], rental[j])], factor_substitution[j])
equation("wage_setting", wage == real_wage * cpi)
equation("labour_market", employment == total(j, labour[j]))

# Final demand
model.ces("final_source", (demand[i, b], final_price[i, b]), [(final[i, s, b], price[i, s])], armington[i])
consumer_price = final_price[i, "households"] * sales_tax["households"]
model.les("households", consumption, (demand[i, "households"], consumer_price), income_elasticity[i], frisch)
equation("consumption_function", consumption == propensity * national_income)
equation("real_consumption", volume["households"] == base(sales_tax["households"]) * total(i, demand[i, "households"]))
public = where(SPENDING["government"] == 0, 0, base(demand[i, "government"] / volume["government"]))
equation("government_demand", demand[i, "government"] == public * volume["government"])
equation("government_size", volume["government"] == government_ratio * volume["households"])

# Investment follows rates of return
capital_goods = demand[i, "investment"], final_price[i, "investment"] * sales_tax["investment"]
model.leontief("capital_goods", (volume["investment"], investment_price), [capital_goods])
equation("returns", rate_of_return[j] == rental[j] / investment_price)
attraction = (rate_of_return[j] / base(rate_of_return[j])) ** investment_elasticity[j]
equation("investment_rule", investment[j] == investment_shift * capital[j] * attraction)
equation("total_investment", volume["investment"] == total(j, investment[j]))
equation("investment_size", volume["investment"] == investment_ratio * volume["households"])

# Trade
equation("import_pricing", price[i, "imported"] == import_price[i] * exchange_rate * tariff[i])
dearness = price[i, "domestic"] * sales_tax["exports"] / (exchange_rate * export_price[i])
world_demand = base(exports[i, "domestic"]) * export_demand[i]
equation("export_sales", exports[i, "domestic"] == world_demand * dearness ** -export_elasticity[i])

# Markets
for origin, supply in [("domestic", output[i]), ("imported", imports[i])]:
    uses = total(j, use[i, origin, j]) + total(b, final[i, origin, b]) + inventories[i, origin] + exports[i, origin]
    equation(f"{origin}_market", supply == uses)

# Aggregates
equation("consumer_prices", cpi * base(consumption) == total(i, consumer_price * base(demand[i, "households"])))
import_prices = exchange_rate * total(i, import_price[i] * base(imports[i])) / base(import_value)
equation("competitiveness", real_exchange_rate * import_prices == cpi)
equation("real_absorption", absorption == total(b, volume[b]))
equation("real_exports", export_volume == base(sales_tax["exports"]) * total((i, s), exports[i, s]))
equation("real_imports", import_volume == total(i, base(import_price[i]) * imports[i]))
real_inventories = base(sales_tax["inventories"]) * total((i, s), inventories[i, s])
equation("gdp_volume", real_gdp == absorption + real_inventories + export_volume - import_volume)
equation("gdp_from_expenditure", nominal_gdp == spending + balance)
equation("gdp_from_income", gdp_income == income)
equation("balance_of_trade", exchange_rate * trade_balance == balance)
equation("balance_share", trade_share * nominal_gdp == 100 * exchange_rate * trade_balance)
model.walras(nominal_gdp == gdp_income, "gdp_from_both_sides")

# From one year to the next
model.carry(capital[j], (1 - depreciation) * capital[j] + investment[j])
model.carry(foreign_debt, (1 + interest_rate) * foreign_debt - trade_balance)

# Closures
always = [
    *(exchange_rate, import_price, export_price, export_demand, exports[i, "imported"], inventories),
    *(tariff, input_tax, sales_tax, output_tax, productivity, factor_productivity, input_productivity),
    *(government_ratio, foreign_debt),
]
model.closure("short_run", [*always, capital, real_wage, absorption, investment_ratio])
model.closure("long_run", [*always, rate_of_return, employment, trade_share, investment_shift])
model.closure("forecast", [*always, capital, real_wage, propensity, investment_shift])
model.report(real_gdp, nominal_gdp, cpi, employment, real_exchange_rate, trade_balance, output)
