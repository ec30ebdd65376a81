-- With these at hand, only the inputs of a batch's own ages are joined.
-- In batches of accounts.
SELECT * FROM account_shares WHERE run_id = :run
