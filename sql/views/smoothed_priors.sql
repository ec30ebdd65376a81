-- The smoothed cells with their priors, and the year of the first period that uses them.
CREATE VIEW smoothed_priors AS
SELECT s.*, s.scale * s.past_events / NULLIF(s.past_exposure, 0) AS prior, a.start_year
FROM smoothed_cells s
JOIN accounts a ON a.run_id = s.run_id AND a.account_no = s.account_no
