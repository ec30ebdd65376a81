-- Cells of every kept iteration, recomputed from their operands
-- In batches of accounts.
-- The expected cells come from the known values, so a missing or extra cell fails too.
-- A given cell that an iteration only repeats is a known value, and is checked with those.
-- Cells off the diagonal by `markov` need a matrix exponential, and have only their key checked here.
WITH listed AS NOT MATERIALIZED (
    SELECT * FROM stored_cells WHERE run_id = :run AND account_no BETWEEN :first AND :last
), stored AS (
    SELECT account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
           method_id, people
    FROM listed WHERE mother_age_id = {NO_AGE}
    UNION ALL
    -- The model's cells are compared summed over mothers.
    SELECT c.account_no, c.iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
           CASE WHEN t.stage = 'balance' THEN mother_age_id ELSE {NO_AGE} END, method_id, sum(people)
    FROM listed c
    LEFT JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
    WHERE mother_age_id <> {NO_AGE}
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9
), expected AS (
    SELECT * FROM recomputed_cells
    WHERE run_id = :run AND account_no BETWEEN :first AND :last AND NOT is_repeated AND (people <> 0 OR size > 0 OR people IS NULL)
)
SELECT CASE WHEN s.method_id <> e.method_id THEN 'method' ELSE 'people' END AS what,
       account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN s.method_id <> e.method_id THEN s.method_id ELSE coalesce(s.people, 0) END AS stored,
       CASE WHEN s.method_id <> e.method_id THEN e.method_id
            WHEN e.method_id IS NOT NULL THEN coalesce(e.people, 0 * s.people)
            WHEN s.method_id = {Method.MARKOV} AND origin_no <> destination_no AND m.is_markov THEN s.people
            -- Even an empty cell is wrong in an iteration that was not kept.
            WHEN m.is_markov IS NOT NULL OR s.people <> 0 THEN 0 END AS expected,
       1e-10 * abs(coalesce(e.people, 0)) + 1e-11 * coalesce(e.size, 0) AS slack
FROM stored s
FULL JOIN expected e USING (account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id)
LEFT JOIN (
    SELECT t.account_no, t.iteration, o.initial_state_id, t.stage = 'model' AND o.moves = 'markov' AS is_markov
    FROM kept_iterations t
    JOIN accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year
    WHERE t.run_id = :run
) m USING (account_no, iteration, initial_state_id)
UNION ALL
SELECT 'rows with this key', account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no,
       final_age_id, copies, 1, 0
FROM (
    {repeated_keys}
) r
UNION ALL
-- A row that cells are worked out from gives them twice if it is stored twice, and both would agree with the one cell.
SELECT 'known flows with this key', account_no, NULL, initial_state_id, origin_no,
       CASE component_id WHEN {Component.DYING_CELLS} THEN {FinalState.DIED} ELSE {FinalState.SURVIVED} END,
       destination_no, final_age_id, count(*), 1, 0
FROM knowns WHERE run_id = :run AND component_id IN ({FLOWS}, {Component.DYING_CELLS})
GROUP BY account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, mother_age_id
HAVING count(*) > 1
UNION ALL
SELECT 'rows of ' || name || ' with this key', account_no, iteration, NULL, region_no, NULL, NULL, age_id, count(*), 1, 0
FROM (
    SELECT 'operands' AS name, run_id, account_no, iteration, initial_state_id AS kind, region_no, age_id FROM operands
    UNION ALL
    SELECT 'hazards', run_id, account_no, iteration, initial_state_id, region_no, NULL FROM hazards
    UNION ALL
    SELECT 'iterations', run_id, account_no, iteration, NULL, NULL, NULL FROM iterations
    UNION ALL
    SELECT 'balance_margins', run_id, account_no, NULL, side_id, region_no, age_id FROM balance_margins
    UNION ALL
    SELECT 'known_cells', run_id, account_no, NULL, method_id, NULL, NULL FROM known_cells
) s
WHERE run_id = :run
GROUP BY name, account_no, iteration, kind, region_no, age_id
HAVING count(*) > 1
