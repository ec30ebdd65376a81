-- Finished accounts against the lines of their file
-- Where a study supplies finished accounts, the cells must be exactly the lines of that file.
SELECT CASE WHEN sum(stored) = sum(expected) AND max(method_id) <> {Method.GIVEN} THEN 'method' ELSE 'people' END AS what,
       account_no, NULL AS iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN sum(stored) = sum(expected) AND max(method_id) <> {Method.GIVEN} THEN max(method_id)
            ELSE sum(stored) END AS stored,
       CASE WHEN sum(stored) = sum(expected) AND max(method_id) <> {Method.GIVEN} THEN {Method.GIVEN}
            ELSE sum(expected) END AS expected, 0 AS slack
FROM (
    SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, method_id,
           people AS stored, 0 AS expected
    FROM cells c JOIN runs u ON u.run_id = c.run_id
    WHERE c.run_id = :run AND u.model IN ('given', 'life_table')
    UNION ALL
    SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, {NO_AGE}, {Method.GIVEN}, 0, people
    FROM given_cells WHERE run_id = :run
) t
GROUP BY account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id
