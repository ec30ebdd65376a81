-- Growth by cohort: final = initial + births - deaths + net_migration + other_change.
-- Migration counts those who later die as well.
CREATE VIEW v_components_of_growth AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region,
       t.initial_population, t.births, t.deaths, t.births - t.deaths AS natural_increase,
       t.internal_in, t.internal_out, t.internal_in - t.internal_out AS net_internal,
       t.immigration, t.emigration, t.immigration - t.emigration AS net_external,
       t.internal_in - t.internal_out + t.immigration - t.emigration AS net_migration,
       t.final_population, t.published_final_population,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date, t.other_change
FROM region_totals t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.region_no
WHERE a.status = 'complete'
