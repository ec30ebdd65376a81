-- Final cells against the last iteration
-- In batches of accounts.
-- Where the last iteration is also kept in cell_history, the final cells must be exact copies of it.
SELECT CASE WHEN min(method_id) <> max(method_id) THEN 'method' ELSE 'people' END AS what,
       account_no, NULL AS iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN min(method_id) <> max(method_id) THEN sum(is_final * method_id) ELSE sum(is_final * people) END AS stored,
       CASE WHEN min(method_id) <> max(method_id) THEN sum((1 - is_final) * method_id)
            ELSE sum((1 - is_final) * people) END AS expected,
       0 AS slack
FROM (
    SELECT c.account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
           method_id, people, 1 AS is_final
    FROM cells c
    LEFT JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.is_last
    JOIN runs u ON u.run_id = c.run_id AND u.model NOT IN ('given', 'life_table')
    WHERE c.run_id = :run AND coalesce(t.kept_in, 'cell_history') = 'cell_history'
    UNION ALL
    SELECT c.account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
           method_id, people, 0
    FROM iteration_cells c
    JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
    WHERE c.run_id = :run AND t.is_last AND t.kept_in = 'cell_history'
) t
GROUP BY account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id
