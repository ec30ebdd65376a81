-- Rates and exposures of the age-group model, and its births by mother
-- Only for a run with rows in operands where age_id <> {NO_AGE}.
-- Or with rows in knowns where final_age_id <> {NO_AGE}.
-- Or with rows in age_rates.
-- The same comparisons as in 4_operands.sql, for each age group. Then the infants of each group of mothers must
-- sum to those mothers' births, and the final exposures must be those of the final cells.
WITH regions AS (
    SELECT p.*, t.converged, coalesce(e.exposure, 0) AS from_cells, coalesce(k.initial, 0) AS known_initial,
           coalesce(d.value * CASE WHEN d.is_rate THEN p.exposure ELSE 1 END, 0) AS known_deaths,
           CASE WHEN d.is_rate THEN d.value WHEN p.exposure > 0 THEN p.deaths / p.exposure ELSE 0 END AS known_rate,
           coalesce(0.5 / w.value, 0) AS highest, coalesce(NOT d.is_rate AND d.value > 0, FALSE) AS has_deaths,
           (4 * o.tolerance + 1e-11) * (1 + abs(p.initial) + sum(abs(p.exposure)) OVER (PARTITION BY p.account_no, p.iteration, p.region_no)) AS settled
    FROM operands p
    JOIN kept_iterations kept ON kept.run_id = p.run_id AND kept.account_no = p.account_no AND kept.iteration = p.iteration
    JOIN iterations t ON t.run_id = p.run_id AND t.account_no = p.account_no AND t.iteration = p.iteration
    JOIN accounts a ON a.run_id = p.run_id AND a.account_no = p.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = p.initial_state_id
    LEFT JOIN coefficients w ON w.run_id = a.run_id AND w.start_year = a.start_year AND w.cohort_id = a.cohort_id
        AND w.name = 'theta_died_destination' AND w.final_age_id = p.age_id AND w.age_id = p.age_id
    LEFT JOIN known_totals k ON k.run_id = p.run_id AND k.account_no = p.account_no AND k.region_no = p.region_no
    LEFT JOIN knowns d ON d.run_id = p.run_id AND d.account_no = p.account_no AND d.component_id = {Component.DEATHS}
        AND d.origin_no = p.region_no AND d.final_age_id = p.age_id
    LEFT JOIN (
        SELECT account_no, iteration, region_no, age_id, sum(exposure) AS exposure FROM cell_times WHERE run_id = :run GROUP BY 1, 2, 3, 4
    ) e ON e.account_no = p.account_no AND e.iteration = p.iteration AND e.region_no = p.region_no AND e.age_id = p.age_id
    WHERE p.run_id = :run AND p.age_id <> {NO_AGE}
)
SELECT c.what, r.account_no, r.iteration, r.initial_state_id, r.region_no AS origin_no, NULL AS final_state_id,
       NULL AS destination_no, r.age_id AS final_age_id, c.stored, c.expected, c.slack + 1e-10 * abs(c.expected) AS slack
FROM regions r, LATERAL (VALUES
    ('row total', TRUE, r.initial, r.known_initial, 0),
    ('deaths', TRUE, r.deaths, r.known_deaths, 0),
    ('death rate', TRUE, r.death_rate, r.known_rate, 0),
    ('risk', TRUE, r.risk, CASE WHEN r.exposure <= 0 AND r.has_deaths THEN r.highest ELSE least(greatest(r.death_rate, 0), r.highest) END, 0),
    ('exposure', TRUE, r.new_exposure, r.from_cells, 1e-10 * (abs(r.initial) + 1)),
    ('exposure at convergence', r.converged, r.exposure, r.new_exposure, r.settled)
) c (what, applies, stored, expected, slack)
WHERE c.applies
UNION ALL
SELECT 'births to mothers of these ages', k.account_no, t.iteration, {InitialState.BORN}, k.origin_no, NULL, NULL,
       k.mother_age_id,
       coalesce(c.people, 0), k.people, 1e-9 * (k.people + 1)
FROM (
    SELECT account_no, origin_no, mother_age_id, sum(value) AS people
    FROM placed_knowns WHERE run_id = :run AND component_id = {Component.BIRTHS} AND NOT is_rate AND final_age_id <> {NO_AGE}
    GROUP BY 1, 2, 3
) k
JOIN kept_iterations t ON t.run_id = :run AND t.account_no = k.account_no AND t.stage = 'model'
LEFT JOIN (
    SELECT account_no, iteration, origin_no, mother_age_id, sum(people) AS people
    FROM iteration_cells WHERE run_id = :run AND mother_age_id <> {NO_AGE} GROUP BY 1, 2, 3, 4
) c ON c.account_no = k.account_no AND c.iteration = t.iteration AND c.origin_no = k.origin_no AND c.mother_age_id = k.mother_age_id
UNION ALL
SELECT 'final exposure at these ages', r.account_no, NULL, NULL, r.region_no, NULL, NULL, NULL,
       r.exposure, coalesce(e.exposure, 0), 1e-9 * (abs(r.exposure) + 1)
FROM age_rates r
LEFT JOIN (
    SELECT m.holder_no, c.region_no, sum(c.exposure) AS exposure
    FROM cell_times c
    JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration AND t.is_last
    JOIN margin_accounts m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.age_id = c.age_id
    WHERE c.run_id = :run GROUP BY 1, 2
) e ON e.holder_no = r.account_no AND e.region_no = r.region_no
WHERE r.run_id = :run
