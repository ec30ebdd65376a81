-- Cells of every kept iteration, recomputed from their operands
-- In batches of accounts.
-- The expected cells come from the known values, so a missing or extra cell fails too.
-- A given cell that an iteration only repeats is a known value, and is checked with those.
-- Cells off the diagonal by `markov` need a matrix exponential, and have only their key checked here.
WITH stored AS (
    SELECT account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
           count(*) AS copies, min(method_id) AS method_id, sum(people) AS people
    FROM stored_cells WHERE run_id = :run AND account_no BETWEEN :first AND :last AND mother_age_id = {NO_AGE}
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
    UNION ALL
    -- The model's cells are compared summed over mothers.
    SELECT c.account_no, c.iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
           CASE WHEN t.stage = 'balance' THEN mother_age_id ELSE {NO_AGE} END, 1 + count(*) - count(DISTINCT mother_age_id),
           method_id, sum(people)
    FROM stored_cells c
    LEFT JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
    WHERE c.run_id = :run AND c.account_no BETWEEN :first AND :last AND mother_age_id <> {NO_AGE}
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, method_id
), expected AS (
    SELECT * FROM recomputed_cells
    WHERE run_id = :run AND account_no BETWEEN :first AND :last AND NOT is_repeated AND (people <> 0 OR size > 0 OR people IS NULL)
)
SELECT CASE WHEN s.copies > 1 THEN 'rows with this key' WHEN s.method_id <> e.method_id THEN 'method' ELSE 'people' END AS what,
       account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN s.copies > 1 THEN s.copies WHEN s.method_id <> e.method_id THEN s.method_id
            ELSE coalesce(s.people, 0) END AS stored,
       CASE WHEN s.copies > 1 THEN 1 WHEN s.method_id <> e.method_id THEN e.method_id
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
-- Each copy of a known flow would agree with the one cell.
SELECT 'known flows with this key', account_no, NULL, initial_state_id, origin_no,
       CASE component_id WHEN {Component.DYING_CELLS} THEN {FinalState.DIED} ELSE {FinalState.SURVIVED} END,
       destination_no, final_age_id, count(*), 1, 0
FROM knowns WHERE run_id = :run AND component_id IN ({FLOWS}, {Component.DYING_CELLS})
GROUP BY account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, mother_age_id
HAVING count(*) > 1
