-- Birth rates per period, between the parent's exact age and the next. Ages with no births have no row.
CREATE VIEW v_life_table_fertility AS
SELECT a.run_id, a.period, a.sex, a.age_from AS age, r.code AS region, b.births, b.birth_exposure,
       CASE WHEN b.birth_exposure > 0 THEN b.births / b.birth_exposure ELSE 0 END AS fertility_rate,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year,
       a.start_date, a.end_date
FROM exact_age_births b
JOIN labelled_accounts a ON a.run_id = b.run_id AND a.account_no = b.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = b.region_no
WHERE a.status = 'complete'
