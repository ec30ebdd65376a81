-- Rates and exposures of each iteration, and that the last one agrees with its own cells
-- Each line of the VALUES list is one comparison: its name, when it applies, the stored figure, the expected
-- figure and the slack. `settled` is how far two figures may still differ once the iteration has converged.
WITH regions AS (
    SELECT p.*, s.w, s.row_sum, s.survivors, s.multiregional, s.average, s.initial AS initial_exposure, t.converged,
           -- The two initial states of an all-ages account share their columns.
           sum(p.new_exposure) OVER shared AS all_exposure, sum(s.deaths) OVER shared AS all_deaths,
           sum(s.survivors) OVER shared AS all_survivors, sum(s.stayer_deaths * (1 - p.initial_state_id)) OVER shared AS dying,
           max(p.known_deaths) OVER shared AS given_deaths, max(p.known_death_rate) OVER shared AS given_rate,
           max(CASE WHEN p.closure = 'residual_deaths' OR p.death_exposure = 'stayers' THEN 1 ELSE 0 END) OVER shared AS solved,
           (4 * max(p.tolerance) OVER shared + 1e-11)
               * (1 + sum(abs(s.row_sum) + abs(s.survivors) + abs(s.deaths) + abs(p.exposure)) OVER shared) AS settled,
           CASE WHEN p.is_aggregate THEN 1 ELSE s.w END AS rate_w,
           coalesce(p.known_initial, 0) + CASE WHEN p.is_aggregate THEN coalesce((
               SELECT sum(k.value * q.birth_exposure) FROM parent_accounts a
               JOIN placed_knowns k ON k.run_id = a.run_id AND k.account_no = a.account_no
                   AND k.component_id = {Component.BIRTHS} AND k.is_rate
               JOIN operands q ON q.run_id = a.run_id AND q.account_no = a.parent_no
                   AND q.initial_state_id = {InitialState.EXISTED} AND q.region_no = k.origin_no
               WHERE a.run_id = p.run_id AND a.account_no = p.account_no AND q.iteration = p.iteration
                 AND k.initial_state_id = p.initial_state_id AND coalesce(k.born_into_no, k.origin_no) = p.region_no), 0) ELSE 0 END AS given_initial
    FROM solved_regions p
    JOIN iterations t ON t.run_id = p.run_id AND t.account_no = p.account_no AND t.iteration = p.iteration
    JOIN run_sums s ON s.account_no = p.account_no AND s.iteration = p.iteration
        AND s.initial_state_id = p.initial_state_id AND s.region_no = p.region_no
    WHERE p.run_id = :run
    WINDOW shared AS (PARTITION BY p.account_no, p.iteration, p.region_no)
)
SELECT c.what, r.account_no, r.iteration, r.initial_state_id, r.region_no AS origin_no, NULL AS final_state_id,
       NULL AS destination_no, NULL AS final_age_id, c.stored, c.expected, c.slack + 1e-10 * abs(c.expected) AS slack
FROM regions r, LATERAL (VALUES
    ('row total', r.closure NOT IN ('backcast', 'mid_period'), r.initial, r.given_initial, 0),
    ('row sum', r.converged OR r.closure NOT IN ('backcast', 'mid_period'), r.row_sum, r.initial, r.settled),
    ('deaths', NOT r.by_transitions AND r.solved = 0 AND r.given_rate IS NULL, r.deaths, coalesce(r.given_deaths, 0), 0),
    ('deaths solved for', NOT r.by_transitions AND r.solved = 1 AND r.given_rate IS NULL AND r.converged, r.deaths,
        CASE WHEN r.death_exposure = 'stayers' THEN r.dying ELSE r.all_deaths END, r.settled),
    ('death rate', NOT r.by_transitions, r.death_rate, coalesce(r.given_rate,
        CASE WHEN r.exposure > 0 THEN r.deaths / r.exposure WHEN r.deaths > 0 THEN 2 / r.rate_w ELSE 0 END), 0),
    ('risk', NOT r.by_transitions, r.risk, CASE WHEN r.migrant_deaths = 'whole_period'
        THEN least(greatest(r.death_rate, 0), CAST(2 AS DOUBLE PRECISION) / 3) ELSE least(greatest(r.w * r.death_rate, 0), 2) END, 0),
    ('exposure', NOT r.by_transitions AND r.moves <> 'markov', r.new_exposure, CASE r.death_exposure
        WHEN 'multiregional' THEN r.multiregional WHEN 'average' THEN r.average WHEN 'initial' THEN r.initial_exposure
        ELSE r.initial_exposure * (1 - r.initial_state_id) END, 1e-11 * (abs(r.row_sum) + abs(r.survivors) + 1)),
    ('exposure at convergence', NOT r.by_transitions AND r.converged, r.exposure, r.all_exposure, r.settled),
    ('final population at convergence', NOT r.by_transitions AND r.converged, r.final,
        CASE WHEN r.initial_state_id = {InitialState.EXISTED} THEN r.all_survivors ELSE r.survivors END, r.settled),
    ('birth exposure at convergence', NOT r.by_transitions AND r.converged, r.birth_exposure, CASE r.birth_exposure_kind
        WHEN 'multiregional' THEN r.multiregional WHEN 'average' THEN r.average ELSE r.initial_exposure END, r.settled)
) c (what, applies, stored, expected, slack)
WHERE c.applies
