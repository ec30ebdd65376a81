-- How do groups of regions grow, once the moves within them cancel?
SELECT grouping_name, period, group_name, sum(initial_population) AS initial_population,
       sum(natural_increase) AS natural_increase, sum(net_internal) AS net_internal,
       sum(net_external) AS net_external, sum(final_population) AS final_population
FROM v_group_components
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY grouping_name, start_year, period, group_name
ORDER BY grouping_name, start_year, group_name;
