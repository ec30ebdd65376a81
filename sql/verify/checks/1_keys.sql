-- Keys of the final cells
-- In batches of accounts.
-- Each final cell must be stored once, and must refer to an account, regions, states and a method that exist.
WITH listed AS NOT MATERIALIZED (
    SELECT *, 0 AS iteration FROM cells WHERE run_id = :run AND account_no BETWEEN :first AND :last
)
SELECT 'rows with this key' AS what, c.account_no, CAST(NULL AS INTEGER) AS iteration, c.initial_state_id, c.origin_no, c.final_state_id,
       c.destination_no, c.final_age_id, 1 AS stored,
       CASE WHEN c.account_no IN (SELECT account_no FROM accounts WHERE run_id = :run)
                 AND c.origin_no IN (SELECT region_no FROM regions JOIN runs USING (study_id) WHERE run_id = :run)
                 AND c.destination_no IN (SELECT region_no FROM regions JOIN runs USING (study_id) WHERE run_id = :run)
                 AND c.method_id IN (SELECT method_id FROM methods)
                 AND c.initial_state_id IN ({InitialState.EXISTED}, {InitialState.BORN})
                 AND c.final_state_id IN ({FinalState.SURVIVED}, {FinalState.DIED}) THEN 1 ELSE 0 END AS expected,
       0 AS slack
FROM listed c
UNION ALL
SELECT 'rows with this key', account_no, NULL, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       copies, 1, 0
FROM (
    {repeated_keys}
) r
