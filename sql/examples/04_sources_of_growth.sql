-- Does each region grow by births or by migration? Annual rates per 1,000.
SELECT period, region,
       1000 * sum(natural_increase) / NULLIF(sum(person_years), 0) AS natural_increase_rate,
       1000 * sum(net_internal) / NULLIF(sum(person_years), 0) AS net_internal_rate,
       1000 * sum(net_external) / NULLIF(sum(person_years), 0) AS net_external_rate
FROM v_region_components
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY start_year, period, region
ORDER BY start_year, region;
