-- Where is mortality high, allowing for age and sex? Deaths per 100 expected at the rates of all regions together.
SELECT period, region, sum(deaths) AS deaths, sum(expected) AS expected,
       100 * sum(deaths) / NULLIF(sum(expected), 0) AS mortality_ratio
FROM (
    SELECT start_year, period, region, deaths,
           death_exposure * sum(deaths) OVER everywhere / NULLIF(sum(death_exposure) OVER everywhere, 0) AS expected
    FROM v_vital_rates
    WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
    WINDOW everywhere AS (PARTITION BY period, sex, cohort)
) by_cohort
GROUP BY start_year, period, region
ORDER BY start_year, region;
