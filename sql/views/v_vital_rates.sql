-- Death and birth rates per period, beside their counts and exposures. Births stand on the rows of the fertile sex.
CREATE VIEW v_vital_rates AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region,
       d.deaths, v.death_exposure, v.death_rate, v.births, v.birth_exposure, v.fertility_rate,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM vital_rates v
JOIN labelled_accounts a ON a.run_id = v.run_id AND a.account_no = v.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = v.region_no
JOIN region_sums d ON d.run_id = v.run_id AND d.account_no = v.account_no AND d.region_no = v.region_no
WHERE a.status = 'complete'
