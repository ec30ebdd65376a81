-- One series of stocks: a period's initial population where it has one, else the final one of the period before.
CREATE VIEW v_populations AS
SELECT a.run_id, CASE WHEN e.at_end THEN a.end_year ELSE a.start_year END AS year,
       r.code AS region, a.sex, g.label AS age,
       CASE WHEN NOT e.at_end THEN t.initial_population WHEN a.model = 'age_group' THEN coalesce(s.people, 0)
            ELSE t.final_population END AS people,
       r.name AS region_name, g.age_from,
       CASE WHEN NOT e.at_end AND earlier.kind = 'historical' THEN earlier.kind ELSE a.period_kind END AS period_kind,
       g.age_to, CASE WHEN e.at_end THEN a.end_date ELSE a.start_date END AS date
FROM region_sums t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.region_no
CROSS JOIN (VALUES (FALSE), (TRUE)) e (at_end)
JOIN cohorts g ON g.run_id = a.run_id
    AND g.age_id = CASE WHEN e.at_end AND a.model <> 'age_group' THEN a.final_age_id ELSE a.cohort_id END
LEFT JOIN (
    SELECT run_id, holder_no, region_no, sum(people) AS people FROM survivors_by_age GROUP BY run_id, holder_no, region_no
) s ON s.run_id = t.run_id AND s.holder_no = t.account_no AND s.region_no = t.region_no
LEFT JOIN periods later ON later.run_id = a.run_id AND later.start_year = a.end_year
LEFT JOIN periods earlier ON earlier.run_id = a.run_id AND earlier.end_year = a.start_year
WHERE a.status = 'complete'
  AND g.label <> 'born' AND (NOT e.at_end OR later.run_id IS NULL)
