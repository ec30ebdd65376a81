-- The chances that someone in the origin at an exact age survives to the next in the destination, or dies there.
CREATE VIEW v_life_table_probabilities AS
SELECT a.run_id, a.period, a.sex, CAST(floor(q.age_id / {AGE_ID_BASE}) AS INTEGER) AS age, o.code AS origin,
       d.code AS destination,
       q.survival, q.death, q.years_lived, NULLIF(q.age_id % {AGE_ID_BASE}, {OPEN_AGE}) AS next_age,
       o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year,
       a.start_date, a.end_date
FROM life_chances q
JOIN labelled_accounts a ON a.run_id = q.run_id AND a.account_no = q.account_no
JOIN regions o ON o.study_id = a.study_id AND o.region_no = q.origin_no
JOIN regions d ON d.study_id = a.study_id AND d.region_no = q.destination_no
WHERE a.status = 'complete'
