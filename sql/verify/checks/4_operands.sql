-- Rates and exposures of each iteration, and that the last one agrees with its own cells
-- In batches of accounts.
-- Each part of `compared` is one comparison: its name, the stored figure, the expected figure, the slack, and when it
-- applies. `settled` is how far two figures may still differ once the iteration has converged.
WITH summed AS NOT MATERIALIZED (
    SELECT p.*, s.w, s.row_sum, s.survivors, s.multiregional, s.average, s.initial AS initial_exposure,
           s.deaths AS death_cells, s.stayer_deaths
    FROM solved_regions p
    JOIN iteration_sums s ON s.run_id = p.run_id AND s.account_no = p.account_no AND s.iteration = p.iteration
        AND s.initial_state_id = p.initial_state_id AND s.region_no = p.region_no
    WHERE p.run_id = :run
), shared AS (
    -- The two initial states of an all-ages account share their columns.
    SELECT account_no, iteration, region_no, sum(new_exposure) AS all_exposure, sum(death_cells) AS all_deaths,
           sum(survivors) AS all_survivors, sum(stayer_deaths * (1 - initial_state_id)) AS dying,
           max(known_deaths) AS given_deaths, max(known_death_rate) AS given_rate,
           bool_or(closure = 'residual_deaths' OR death_exposure = 'stayers') AS is_solved,
           (4 * max(tolerance) + 1e-11) * (1 + sum(abs(row_sum) + abs(survivors) + abs(death_cells) + abs(exposure))) AS settled
    FROM summed GROUP BY account_no, iteration, region_no
), births_from_rates AS (
    SELECT a.account_no, q.iteration, k.initial_state_id, coalesce(k.born_into_no, k.origin_no) AS region_no,
           sum(k.value * q.birth_exposure) AS births
    FROM parent_accounts a
    JOIN placed_knowns k ON k.run_id = a.run_id AND k.account_no = a.account_no
        AND k.component_id = {Component.BIRTHS} AND k.is_rate
    JOIN operands q ON q.run_id = a.run_id AND q.account_no = a.parent_no
        AND q.initial_state_id = {InitialState.EXISTED} AND q.region_no = k.origin_no
    WHERE a.run_id = :run AND a.account_no BETWEEN :first AND :last AND a.mother_age_id = {ALL_AGES}
    GROUP BY 1, 2, 3, 4
), regions AS MATERIALIZED (
    SELECT *, CASE WHEN is_aggregate THEN 1 ELSE w END AS rate_w, coalesce(known_initial, 0) + coalesce(births, 0) AS given_initial
    FROM summed
    JOIN shared USING (account_no, iteration, region_no)
    LEFT JOIN births_from_rates USING (account_no, iteration, initial_state_id, region_no)
), compared (what, account_no, iteration, initial_state_id, region_no, stored, expected, slack) AS (
    SELECT 'row total', account_no, iteration, initial_state_id, region_no, initial, given_initial, 0
    FROM regions WHERE closure NOT IN ('backcast', 'mid_period')
    UNION ALL
    SELECT 'row sum', account_no, iteration, initial_state_id, region_no, row_sum, initial, settled
    FROM regions WHERE converged OR closure NOT IN ('backcast', 'mid_period')
    UNION ALL
    SELECT 'deaths', account_no, iteration, initial_state_id, region_no, deaths, coalesce(given_deaths, 0), 0
    FROM regions WHERE NOT by_transitions AND NOT is_solved AND given_rate IS NULL
    UNION ALL
    SELECT 'deaths solved for', account_no, iteration, initial_state_id, region_no, deaths,
           CASE WHEN death_exposure = 'stayers' THEN dying ELSE all_deaths END, settled
    FROM regions WHERE NOT by_transitions AND is_solved AND given_rate IS NULL AND converged
    UNION ALL
    SELECT 'death rate', account_no, iteration, initial_state_id, region_no, death_rate,
           coalesce(given_rate, CASE WHEN exposure > 0 THEN deaths / exposure WHEN deaths > 0 THEN 2 / rate_w ELSE 0 END), 0
    FROM regions WHERE NOT by_transitions
    UNION ALL
    SELECT 'risk', account_no, iteration, initial_state_id, region_no, risk,
           CASE WHEN migrant_deaths = 'whole_period' THEN least(greatest(death_rate, 0), CAST(2 AS DOUBLE PRECISION) / 3)
                ELSE least(greatest(w * death_rate, 0), 2) END, 0
    FROM regions WHERE NOT by_transitions
    UNION ALL
    SELECT 'exposure', account_no, iteration, initial_state_id, region_no, new_exposure,
           CASE death_exposure WHEN 'multiregional' THEN multiregional WHEN 'average' THEN average
                WHEN 'initial' THEN initial_exposure ELSE initial_exposure * (1 - initial_state_id) END,
           1e-11 * (abs(row_sum) + abs(survivors) + 1)
    FROM regions WHERE NOT by_transitions AND moves <> 'markov'
    UNION ALL
    SELECT 'exposure at convergence', account_no, iteration, initial_state_id, region_no, exposure, all_exposure, settled
    FROM regions WHERE NOT by_transitions AND converged
    UNION ALL
    SELECT 'final population at convergence', account_no, iteration, initial_state_id, region_no, final,
           CASE WHEN initial_state_id = {InitialState.EXISTED} THEN all_survivors ELSE survivors END, settled
    FROM regions WHERE NOT by_transitions AND converged
    UNION ALL
    SELECT 'birth exposure at convergence', account_no, iteration, initial_state_id, region_no, birth_exposure,
           CASE birth_exposure_kind WHEN 'multiregional' THEN multiregional WHEN 'average' THEN average
                ELSE initial_exposure END, settled
    FROM regions WHERE NOT by_transitions AND converged
)
SELECT what, account_no, iteration, initial_state_id, region_no AS origin_no, NULL AS final_state_id,
       NULL AS destination_no, NULL AS final_age_id, stored, expected, slack + 1e-10 * abs(expected) AS slack
FROM compared
