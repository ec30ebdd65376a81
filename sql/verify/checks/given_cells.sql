-- Finished accounts against the lines of their file
-- Only for a run with rows in runs where model IN ('given', 'life_table').
-- Where a study supplies finished accounts, the cells must be exactly the lines of that file.
SELECT CASE WHEN is_mislabelled THEN 'method' ELSE 'people' END AS what,
       account_no, NULL AS iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       CASE WHEN is_mislabelled THEN method_id ELSE stored END AS stored,
       CASE WHEN is_mislabelled THEN due_method_id ELSE expected END AS expected, slack
FROM (
    SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
           sum(stored) AS stored, sum(expected) AS expected, max(method_id) AS method_id, max(due_method_id) AS due_method_id,
           max(method_id) <> max(due_method_id) AS is_mislabelled,
           -- A sum of several lines depends on their order, in its last digits.
           CASE WHEN count(due_method_id) > 1 THEN 1e-12 * sum(expected) ELSE 0 END AS slack
    FROM (
        SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, method_id,
               CAST(NULL AS INTEGER) AS due_method_id, people AS stored, 0 AS expected
        FROM cells c JOIN runs u ON u.run_id = c.run_id
        WHERE c.run_id = :run AND u.model IN ('given', 'life_table')
        UNION ALL
        SELECT account_no, initial_state_id, origin_no, final_state_id, destination_no, {NO_AGE}, NULL,
               CASE WHEN is_apportioned THEN {Method.APPORTIONED} ELSE {Method.GIVEN} END, 0, people
        FROM given_cells WHERE run_id = :run
    ) t
    GROUP BY account_no, initial_state_id, origin_no, final_state_id, destination_no, final_age_id
) t
