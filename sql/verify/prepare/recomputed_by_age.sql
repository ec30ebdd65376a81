-- This view takes long to plan, and a table with no rows spares other runs that time.
-- In batches of accounts.
-- Only for a run with rows in operands where age_id <> {NO_AGE}.
SELECT * FROM recomputed_by_age WHERE run_id = :run
