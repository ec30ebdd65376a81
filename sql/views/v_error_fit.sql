-- Whether the stated errors fit the gaps of each period that least squares reconciled.
CREATE VIEW v_error_fit AS
SELECT a.run_id, a.period, CAST(sum(f.gaps) AS INTEGER) AS gaps, sum(f.squares) / NULLIF(sum(f.gaps), 0) AS chi2,
       a.period_kind, a.start_year, a.end_year, a.start_date, a.end_date
FROM error_fits f
JOIN labelled_accounts a ON a.run_id = f.run_id AND a.account_no = f.account_no
WHERE a.status = 'complete'
GROUP BY a.run_id, a.period, a.period_kind, a.start_year, a.end_year, a.start_date, a.end_date
