"""Each method in words and as an equation, for the database and for explanations."""

from typing import NamedTuple

from popaccounts.model.codes import Method


class Equation(NamedTuple):
    """How a `Method` is shown to users. `is_estimated` is false only for figures taken straight from the tables."""

    equation: str
    description: str
    is_estimated: bool = True


BY_HAZARDS = "D[i,j] = f * S[i,j], with 1 + f = H(lam[i], 0) / H(lam[i], mu[j]), from fitted hazards"
"""What is shown for migrants who die, in an account whose hazards were fitted."""

# Queries read these texts from v_methods, so one that was released is not reworded.
EQUATIONS = {
    Method.GIVEN: Equation("value = sum of inputs", "Taken from the tables.", is_estimated=False),
    Method.AGE_CONVERTED: Equation(
        "value = factor * sum of (share * input)", "Age groups shared out among the cohorts that cross them."
    ),
    Method.SPREAD: Equation(
        "value = factor * sum of (share * input)",
        "From a table with less detail than the stocks, shared in proportion to people times an age schedule.",
    ),
    Method.GRADUATED: Equation(
        "value = sum of (share * input)",
        "Deaths by age at the event, shared between two cohorts by a curve of mortality fitted to the region and sex.",
    ),
    Method.APPORTIONED: Equation(
        "value = factor * sum of (share * input)",
        "Moved to the latest regions by shares of a region that was split, or for a rate by the old regions' stocks.",
    ),
    Method.MOTHERS_ASSUMED: Equation(
        "births = factor * share * input", "Births with no age of mother, shared among the mothers by a schedule."
    ),
    Method.INTERPOLATED: Equation(
        "stock = sum of (share * mid-period stock)",
        "Interpolated from the mid-period stocks on either side (1981: 3.11, 3.12).",
    ),
    Method.RATIO: Equation("S[i,j] = moves / moves_per_migrant", "Moves turned into migrants by a fixed ratio."),
    Method.BIRTHS_FROM_RATE: Equation(
        "births = fertility_rate * E", "Births from a rate and the parents' exposure (1981: 3.16)."
    ),
    Method.INFANT_MIGRANTS: Equation(
        "S_born[i,j] = s * sum over cohorts of births[i] * S[i,j] / P[i]",
        "Infants move at a share of their parents' rates (1981: 3.2.6).",
    ),
    Method.INFANT_IMMIGRANTS: Equation(
        "S_born[X,j] = s * S[X,j] of the youngest cohort",
        "Infant immigrants are a share of the youngest existing ones (1981: 3.31).",
    ),
    Method.CARRIED_FORWARD: Equation(
        "P[i] = sum of F[i] of the cohorts that age into this one", "The survivors of the period before."
    ),
    Method.CARRIED_BACK: Equation(
        "F[i] = share * P[i] of the cohort that this one ages into", "The initial population of the period after."
    ),
    Method.HELD_COUNT: Equation("count = scenario * cap * mean of the base counts", "Held from the base periods."),
    Method.HELD_RATE: Equation(
        "rate = scenario * cap * base events / base exposure", "Held from the base periods, pooled."
    ),
    Method.BORROWED_RATE: Equation(
        "rate = scenario * cap * base events / base exposure, of all regions",
        "Borrowed, as the region had nobody at risk in the base, or no deaths in the open cohort.",
    ),
    Method.POOL_SHARE: Equation(
        "share = scenario * factor * base in-migrants of the region / base in-migrants of all regions",
        "The region's part of those who leave other regions, as in the base periods.",
    ),
    Method.BORROWED_POOL_SHARE: Equation(
        "share = scenario * factor * the region's part of the base in-migrants of every age and sex",
        "The cohort had no in-migrants in the base. If no cohort had any, the region's part of the population.",
    ),
    Method.SMOOTHED_COUNT: Equation(
        "count = scenario * cap * trend * p * (n + 1/z) / (p * base periods + 1/z)",
        "The n events of the base, drawn towards the prior p: the pattern of the last periods, or of all regions.",
    ),
    Method.SMOOTHED_RATE: Equation(
        "rate = scenario * cap * trend * p * (n + 1/z) / (p * base exposure + 1/z)",
        "The rate of the n events of the base, drawn towards the prior p: that of the last periods, or of all regions.",
    ),
    Method.SMOOTHED_POOL_SHARE: Equation(
        "share = scenario * factor * smoothed in-migrants of the region / smoothed in-migrants of all regions",
        "The region's part of those who leave other regions, from the base periods after smoothing.",
    ),
    Method.REST_OF_TOTAL: Equation(
        "flow = max(total - migrants in the matrix, 0)", "What the matrix of flows leaves of a region's total."
    ),
    Method.FITTED: Equation(
        "flow = a[i] * pattern[i,j] * b[j]",
        "A share of the origin's out-migrants, from a pattern scaled to meet the out and in totals of every region.",
    ),
    Method.UNFITTED: Equation(
        "flow = scale * total - migrants in the fitted matrix",
        "The part of a total that no matrix between different regions can hold, which goes through the pool.",
    ),
    Method.RESIDUAL_MIGRATION: Equation(
        "net immigration = F - P - births + deaths - net internal migration - other change",
        "What the two stocks leave unexplained: immigration where positive, and emigration where negative.",
    ),
    Method.OTHER_CHANGE: Equation(
        "other change = other change before + published F - estimated F",
        "The gap to the published final population, or to a share of a control total. Where negative it is a loss.",
    ),
    Method.ADJUSTED_STAYERS: Equation(
        "S[i,i] = estimate + other loss before - other loss now", "Those who are written off come from the stayers."
    ),
    Method.RECONCILED: Equation(
        "value = stated - V A' (A V A')^-1 gaps",
        "Moved as far as its stated error allows, so that the stocks and flows agree (Stone and Byron).",
    ),
    Method.FROM_RATE: Equation("cell = rate * base", "A rate applied to its base population (1981: 3.15)."),
    Method.INFANT_SPLIT: Equation(
        "S[i,j] = flow * share",
        "The part of a flow that belongs to infants, to the others, or to one group of mothers.",
    ),
    Method.SINGLE_MOVE: Equation("S[i,j] = moves / (1 + f)", "Each move is one person, who survives or dies."),
    Method.MARKOV: Equation(
        "cell = row total * chance under exp(Q)", "Constant hazards of moving and dying, with repeated moves."
    ),
    Method.MIGRANT_DEATHS: Equation(
        "D[i,j] = f * S[i,j], with f = (x/2) / (1 - x/4), or h / (1 - h) over the whole period",
        "Migrants who die, in proportion to those who survive (1981: 3.6).",
    ),
    Method.RESIDUAL_EMIGRANTS: Equation(
        "S[i,X] = (P[i] - row without X) / (1 + f)", "Emigrants are what the row leaves over (1981: 3.4.6)."
    ),
    Method.INFANT_EMIGRANTS: Equation(
        "S_born[i,X] = s * S[i,X] * B[i] / P[i]", "Infants emigrate at a share of the residual rate of all ages."
    ),
    Method.REST_OF_DEATHS: Equation(
        "D[i,i] = Deaths[i] - rest of its column", "Deaths in the region, less those of migrants into it (1981: 3.7.1)."
    ),
    Method.DEATHS_FROM_RATE: Equation(
        "D[i,i] = h * E[i] - rest of its column",
        "Deaths from a given rate, solved together with the exposure (1981: 3.5.2).",
    ),
    Method.STAYER_DEATHS_MODEL: Equation(
        "D[i,i] = x * (S[i,i] + D[i,i]/2 + S_out/2 + D_out/4)",
        "The death rate applied to the time that the row spends at home (1981: 3.7.3).",
    ),
    Method.STAYER_DEATHS_SIMPLE: Equation(
        "D_born[i,i] = h * (B[i] - infant migrants)", "Infants who stay die at the rate of all ages (1972)."
    ),
    Method.BALANCED: Equation(
        "cell = row_factor * estimate * column_factor", "Scaled to meet the row and column targets (1981: 3.15)."
    ),
    Method.OPENED: Equation(
        "cell = row_factor * 0.001 * column_factor", "Estimated as zero, and opened so that the targets can be met."
    ),
    Method.CLEARED: Equation("cell = 0", "The targets leave nobody for this cell."),
    Method.AGED_SINGLE_MOVE: Equation(
        "S[i,j,s] = moves[s] * (1 - all D[i,j] / all moves)", "Each move is one person, who survives or dies."
    ),
    Method.AGED_MIGRANT_DEATHS: Equation(
        "D[i,j,s] = d[j,s] * sum over u of (theta * S[i,j,u] + theta * D[i,j,u])",
        "Migrants die at the rate of the age group that they are in (1974: 33).",
    ),
    Method.AGED_STAYER_DEATHS: Equation(
        "D[i,i,s] = Deaths[i,s] - rest of its column",
        "The cohort's deaths at an age, less those of migrants (1974: 66).",
    ),
    Method.AGED_STAYERS: Equation(
        "S[i,i,s] = p[s] * (P[i] - rest of its row)", "What the row leaves over, by age at the end (1974: 70, 71)."
    ),
    Method.AGED_BACKCAST: Equation(
        "P[i,s] = (F[i,s] - all others who end at s) / p[s,s] + rest of its row",
        "The initial population whose survivors make the final one, at every age.",
    ),
    Method.AGED_MID_PERIOD: Equation(
        "P[i,s] = (2 * Mid[i,s] - all others who end at s + p[s,s] * rest of its row) / (1 + p[s,s])",
        "The initial population whose mean with the final one is the mid-period stock, at every age.",
    ),
    Method.AGED_RESIDUAL_DEATHS: Equation(
        "Deaths[i,s] = c[s] * deaths at s of all cohorts", "The deaths by age with which both stocks are met."
    ),
    Method.AGED_RESIDUAL_EMIGRANTS: Equation(
        "moves[i,X,s] = p[s] * sum over u of (c[u] * emigrants at u)",
        "The emigrants by age with which both stocks are met.",
    ),
    Method.AGED_RESIDUAL_MIGRATION: Equation(
        "net moves[X,i,s] = p[s] * sum over u of (c[u] * net immigrants at u)",
        "The net migration by age with which both stocks are met: immigration if positive, and else emigration.",
    ),
    Method.REST_OF_ROW: Equation("cell = P[i] - rest of its row", "What the row leaves over (1981: 3.8.1, 3.7.2)."),
    Method.REST_OF_COLUMN: Equation(
        "S[i,i] = F[i] - rest of its column", "The final population, less migrants into the region (1981: 3.8.2)."
    ),
    Method.REST_OF_MID_POPULATION: Equation(
        "S[i,i] = Mid[i] - (rest of its row + rest of its column) / 2",
        "The mid-period stock is the mean of the row and the column (1981: 3.10).",
    ),
}
