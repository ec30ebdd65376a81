-- This view takes long to plan, and a table with no rows spares other runs that time.
-- In batches of accounts.
-- Only for a run with rows in hazards.
SELECT * FROM fitted_hazards WHERE run_id = :run
