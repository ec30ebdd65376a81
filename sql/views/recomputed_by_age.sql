-- What each cell of the age-group model should be, as (total - rest) * base * share. Infants are summed over mothers.
-- The four parts are migrants who survive, migrants who die, stayers who die and stayers who survive.
CREATE VIEW recomputed_by_age AS
WITH regions AS (
    SELECT p.*, t.kept_in FROM operands p
    JOIN kept_iterations t ON t.run_id = p.run_id AND t.account_no = p.account_no AND t.iteration = p.iteration
    WHERE p.age_id <> {NO_AGE}
), flows AS (
    SELECT k.*, p.iteration, p.kept_in,
           CASE WHEN NOT k.is_rate THEN 1 WHEN k.origin_no = {POOL} THEN coalesce(e.people, 0) ELSE p.initial END AS base
    FROM known_values k
    JOIN regions p ON p.run_id = k.run_id AND p.account_no = k.account_no AND p.age_id = k.final_age_id
        AND p.region_no = CASE WHEN k.origin_no <= {EXTERNAL} THEN k.destination_no ELSE k.origin_no END
    -- A projection shares out all of an account who enter the pool.
    LEFT JOIN (
        SELECT run_id, account_no, iteration, sum(people) AS people FROM iteration_cells
        WHERE destination_no = {POOL} AND final_age_id <> {NO_AGE} GROUP BY run_id, account_no, iteration
    ) e ON e.run_id = p.run_id AND e.account_no = p.account_no AND e.iteration = p.iteration
    WHERE k.component_id IN ({FLOWS})
)
SELECT f.run_id, f.account_no, f.iteration, f.initial_state_id, f.origin_no, {FinalState.SURVIVED} AS final_state_id,
       f.destination_no, f.final_age_id,
       CASE WHEN f.is_cell THEN f.method_id
            WHEN f.is_moves THEN {Method.AGED_SINGLE_MOVE}
            WHEN f.is_rate THEN {Method.FROM_RATE}
            ELSE {Method.INFANT_SPLIT} END AS method_id,
       f.value AS total, 0 AS rest, f.base,
       CASE WHEN f.is_moves THEN 1 - coalesce(d.people / NULLIF(sum(f.value * f.base) OVER (
            PARTITION BY f.run_id, f.account_no, f.iteration, f.origin_no, f.destination_no), 0), 0) ELSE 1 END AS share,
       CAST(NULL AS DOUBLE PRECISION) AS risk, 0 AS size,
       f.is_cell AND NOT f.is_rate AND NOT f.is_moves AND f.kept_in = 'cell_history' AS is_repeated
FROM flows f
LEFT JOIN (
    SELECT run_id, account_no, iteration, origin_no, destination_no, sum(people) AS people
    FROM iteration_cells WHERE method_id = {Method.AGED_MIGRANT_DEATHS} GROUP BY run_id, account_no, iteration,
    origin_no, destination_no
) d ON d.run_id = f.run_id AND d.account_no = f.account_no AND d.iteration = f.iteration
    AND d.origin_no = f.origin_no AND d.destination_no = f.destination_no
UNION ALL
SELECT t.run_id, t.account_no, t.iteration, t.initial_state_id, t.origin_no, {FinalState.DIED}, t.destination_no,
       t.age_id, {Method.AGED_MIGRANT_DEATHS},
       sum(t.exposure), 0, 1, p.risk, p.risk, 0, FALSE
FROM cell_times t
JOIN regions p ON p.run_id = t.run_id AND p.account_no = t.account_no AND p.iteration = t.iteration AND p.age_id = t.age_id
    AND p.region_no = CASE WHEN t.destination_no <= {EXTERNAL} THEN t.origin_no ELSE t.destination_no END
WHERE t.after_moving AND {ADJUSTMENT} NOT IN (t.origin_no, t.destination_no)
GROUP BY t.run_id, t.account_no, t.iteration, t.initial_state_id, t.origin_no, t.destination_no, t.age_id, p.risk
UNION ALL
SELECT p.run_id, p.account_no, p.iteration, p.initial_state_id, p.region_no, {FinalState.DIED}, p.region_no, p.age_id,
       {Method.AGED_STAYER_DEATHS},
       p.deaths, coalesce(sum(c.people), 0), 1, 1, p.risk, abs(p.initial) + abs(p.deaths) + abs(p.exposure) + 1, FALSE
FROM regions p
LEFT JOIN iteration_cells c ON c.run_id = p.run_id AND c.account_no = p.account_no AND c.iteration = p.iteration
    AND c.destination_no = p.region_no AND c.final_age_id = p.age_id AND c.method_id = {Method.AGED_MIGRANT_DEATHS}
GROUP BY p.run_id, p.account_no, p.iteration, p.initial_state_id, p.region_no, p.age_id, p.deaths, p.risk, p.initial, p.exposure
UNION ALL
SELECT p.run_id, p.account_no, p.iteration, p.initial_state_id, p.region_no, {FinalState.SURVIVED}, p.region_no,
       p.age_id, {Method.AGED_STAYERS},
       p.initial, s.row_sum - s.stayers, 1, k.value, p.risk, abs(p.initial) + abs(s.deaths) + abs(s.survivors_in) + 1, FALSE
FROM regions p
JOIN iteration_sums s ON s.run_id = p.run_id AND s.account_no = p.account_no AND s.iteration = p.iteration AND s.region_no = p.region_no
JOIN accounts a ON a.run_id = p.run_id AND a.account_no = p.account_no
JOIN coefficients k ON k.run_id = a.run_id AND k.start_year = a.start_year AND k.cohort_id = a.cohort_id
    AND k.final_age_id = p.age_id AND k.name IN ('p', 'pi')
