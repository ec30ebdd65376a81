-- The row and column sums of every region in every kept iteration.
-- In batches of accounts.
SELECT * FROM iteration_sums WHERE run_id = :run
