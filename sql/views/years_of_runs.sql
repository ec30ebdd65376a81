-- The years in which each run has a stock. One that ends a historical period is historical, whatever follows it.
CREATE VIEW years_of_runs AS
SELECT run_id, year, CASE WHEN bool_or(kind = 'historical') THEN 'historical' ELSE max(kind) END AS period_kind,
       make_date(NULLIF(year, 0), 1, 1) AS date
FROM (SELECT run_id, start_year AS year, kind FROM periods UNION ALL SELECT run_id, end_year, kind FROM periods) ends
GROUP BY run_id, year
