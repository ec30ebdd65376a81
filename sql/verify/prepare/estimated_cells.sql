-- The cells as the model left them, before any balancing, of the accounts in which some flow is the rest of a total.
-- Only for a run with rows in knowns where method_id IN ({Method.REST_OF_TOTAL}, {Method.RESIDUAL_MIGRATION}).
SELECT c.account_no, c.initial_state_id, c.origin_no, c.final_state_id, c.destination_no, c.final_age_id, c.people
FROM iteration_cells c
JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
WHERE c.run_id = :run AND t.stage = 'model' AND t.converged AND c.account_no IN (
    SELECT account_no FROM knowns WHERE run_id = :run AND method_id IN ({Method.REST_OF_TOTAL}, {Method.RESIDUAL_MIGRATION})
)
