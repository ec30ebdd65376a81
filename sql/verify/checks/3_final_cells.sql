-- Final cells against the last iteration
-- In batches of accounts.
-- Where the last iteration is also kept in cell_history, the final cells must be exact copies of it.
-- Those that known_cells lists are stored only once, and are checked as known values.
WITH final AS (
    SELECT c.* FROM cells c
    LEFT JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.is_last
    JOIN runs u ON u.run_id = c.run_id AND u.model NOT IN ('given', 'life_table')
    LEFT JOIN known_cells k ON k.run_id = c.run_id AND k.account_no = c.account_no AND k.method_id = c.method_id
    WHERE c.run_id = :run AND c.account_no BETWEEN :first AND :last AND coalesce(t.kept_in, 'cell_history') = 'cell_history'
      AND NOT (k.run_id IS NOT NULL AND t.run_id IS NOT NULL AND c.final_state_id = {FinalState.SURVIVED}
               AND c.origin_no > {EXTERNAL} AND c.destination_no > {EXTERNAL})
), last AS (
    SELECT account_no, iteration FROM kept_iterations
    WHERE run_id = :run AND account_no BETWEEN :first AND :last AND is_last AND kept_in = 'cell_history'
), kept AS (
    SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id, method_id, people
    FROM cell_history JOIN last USING (account_no, iteration) WHERE run_id = :run
    UNION ALL
    SELECT account_no, initial_state_id, origin_no, {FinalState.SURVIVED}, destination_no, final_age_id, mother_age_id, method_id, value
    FROM knowns JOIN last USING (account_no) WHERE run_id = :run AND is_cell AND value <> 0
)
SELECT CASE WHEN f.method_id <> k.method_id THEN 'method' ELSE 'people' END AS what,
       account_no, NULL AS iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN f.method_id <> k.method_id THEN f.method_id ELSE coalesce(f.people, 0) END AS stored,
       CASE WHEN f.method_id <> k.method_id THEN k.method_id ELSE coalesce(k.people, 0) END AS expected,
       0 AS slack
FROM final f
FULL JOIN kept k USING (account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id)
