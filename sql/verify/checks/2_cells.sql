-- Cells of every kept iteration, recomputed from their operands
-- In batches of accounts.
-- The expected cells come from the known values, so a missing or extra cell fails too.
-- Cells off the diagonal by `markov` need a matrix exponential, and have only their key checked here.
SELECT CASE WHEN sum(copies) > 1 THEN 'rows with this key' WHEN min(method_id) <> max(method_id) THEN 'method' ELSE 'people' END AS what,
       account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN sum(copies) > 1 THEN sum(copies) WHEN min(method_id) <> max(method_id) THEN sum(copies * method_id)
            ELSE sum(stored) END AS stored,
       CASE WHEN sum(copies) > 1 THEN 1 WHEN min(method_id) <> max(method_id) THEN sum((1 - copies) * method_id)
            ELSE sum(expected) END AS expected,
       1e-10 * abs(sum(expected)) + 1e-11 * sum(size) AS slack
FROM (
    SELECT h.account_no, h.iteration, h.initial_state_id, h.origin_no, h.final_state_id, h.destination_no, h.final_age_id,
           CASE WHEN h.stage = 'balance' THEN h.mother_age_id ELSE {NO_AGE} END AS mother_age_id, h.method_id,
           h.copies, h.people AS stored,
           CASE WHEN h.method_id = {Method.MARKOV} AND h.origin_no <> h.destination_no AND h.stage = 'model'
                AND o.moves = 'markov'
                THEN h.people ELSE 0 END AS expected, 0 AS size
    FROM (
        SELECT c.*, 1 AS copies FROM iteration_cells c WHERE mother_age_id = {NO_AGE}
        UNION ALL
        -- The model's cells are compared summed over mothers, so only the first mother's counts as a copy.
        SELECT c.*, CASE WHEN stage = 'model' AND mother_age_id > min(mother_age_id) OVER (PARTITION BY run_id, account_no,
               iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id) THEN 0 ELSE 1 END
        FROM iteration_cells c WHERE mother_age_id <> {NO_AGE}
    ) h
    JOIN accounts a ON a.run_id = h.run_id AND a.account_no = h.account_no
    LEFT JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = h.initial_state_id
    WHERE h.run_id = :run
    UNION ALL
    SELECT account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
           mother_age_id, method_id, 0, 0, people, size
    FROM recomputed_cells WHERE run_id = :run AND (people <> 0 OR size > 0 OR people IS NULL)
    UNION ALL
    SELECT h.account_no, h.iteration, h.initial_state_id, h.origin_no, h.final_state_id, h.destination_no, h.final_age_id,
           h.mother_age_id, h.method_id, 2, h.people, 0, 0
    FROM cell_history h
    LEFT JOIN iterations t ON t.run_id = h.run_id AND t.account_no = h.account_no AND t.iteration = h.iteration
    WHERE h.run_id = :run AND t.run_id IS NULL
) t
GROUP BY account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id
