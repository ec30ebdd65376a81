-- The slopes of projection.mortality_trend, by sex and cohort, under the first period that uses them. All regions share them.
-- In the age-group model, cohort is the age at death.
CREATE VIEW v_mortality_trends AS
SELECT a.run_id, a.period, a.sex, a.cohort, t.deaths, t.slope, t.common_slope,
       t.information / (t.information + 1 / power(CAST(0.01 AS DOUBLE PRECISION) * (a.end_year - a.start_year), 2)) AS own_weight,
       exp(t.slope / (a.end_year - a.start_year)) - 1 AS yearly_change,
       a.period_kind, a.start_year, a.end_year, a.age_from, a.age_to, a.start_date, a.end_date
FROM mortality_trends t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
WHERE a.status = 'complete' AND NOT (a.model = 'age_group' AND a.cohort_id = {BORN_COHORT})
