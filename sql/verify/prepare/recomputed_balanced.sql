-- This view takes long to plan, and a table with no rows spares other runs that time.
-- In batches of accounts.
-- Only for a run with rows in iterations where stage = 'balance'.
SELECT * FROM recomputed_balanced WHERE run_id = :run
