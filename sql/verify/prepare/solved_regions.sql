-- Each region's operands beside its settings, in every kept iteration.
-- In batches of accounts.
SELECT * FROM solved_regions WHERE run_id = :run
