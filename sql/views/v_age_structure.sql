-- The population by region, sex and age, in the study's own age groups. They are the same in every year.
CREATE VIEW v_age_structure AS
SELECT s.run_id, s.year, r.code AS region, x.label AS sex, {age_label} AS age,
       CASE WHEN lower > 0 OR upper < {OPEN_AGE} THEN lower END AS age_from, NULLIF(upper, {OPEN_AGE}) - 1 AS age_to, s.people,
       r.name AS region_name, y.period_kind, y.date
FROM yearly_ages s
JOIN runs u ON u.run_id = s.run_id
JOIN regions r ON r.study_id = u.study_id AND r.region_no = s.region_no
JOIN sexes x ON x.sex_id = s.sex_id
JOIN years_of_runs y ON y.run_id = s.run_id AND y.year = s.year
