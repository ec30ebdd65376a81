-- The hazards per period by which migrants die, under migrant_deaths = 'hazards'. An account with no rows took half_period.
CREATE VIEW v_hazards AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region, h.death_hazard, h.leaving_hazard,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from, a.age_to, a.start_date, a.end_date
FROM hazards h
JOIN iterations t ON t.run_id = h.run_id AND t.account_no = h.account_no AND t.iteration = h.iteration
JOIN labelled_accounts a ON a.run_id = h.run_id AND a.account_no = h.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = h.region_no
WHERE a.status = 'complete' AND t.converged
