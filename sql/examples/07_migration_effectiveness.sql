-- How much of all internal migration redistributes people? 0 if all flows cancel, 100 if none does.
-- The sexes are added first, as their net flows may have opposite signs.
SELECT period, 100 * sum(abs(net_internal)) / NULLIF(sum(turnover), 0) AS effectiveness_index
FROM (
    SELECT start_year, period, region, sum(net_internal) AS net_internal, sum(turnover) AS turnover
    FROM v_migration_effectiveness
    WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
    GROUP BY start_year, period, region
) both_sexes
GROUP BY start_year, period
ORDER BY start_year;
