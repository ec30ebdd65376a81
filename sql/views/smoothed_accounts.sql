-- Smoothed cells are stored once, under the first period that uses them, and again only if a later one has other settings.
-- This view pairs each account and component with the account of the same sex and cohort that has the latest of them.
CREATE VIEW smoothed_accounts AS
SELECT a.run_id, a.account_no, f.component_id, b.account_no AS smoothed_no, f.smoothed_year
FROM (
    SELECT p.run_id, p.start_year, s.component_id, max(s.start_year) AS smoothed_year
    FROM periods p
    JOIN (SELECT DISTINCT run_id, component_id, start_year FROM smoothed_priors) s
        ON s.run_id = p.run_id AND s.start_year <= p.start_year
    GROUP BY p.run_id, p.start_year, s.component_id
) f
JOIN accounts a ON a.run_id = f.run_id AND a.start_year = f.start_year
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = f.smoothed_year AND b.sex_id = a.sex_id AND b.cohort_id = a.cohort_id
