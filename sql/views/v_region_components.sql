-- Components of growth of each region and sex, for all ages together.
CREATE VIEW v_region_components AS
SELECT run_id, period, sex, region,
       sum(initial_population) AS initial_population, sum(births) AS births, sum(deaths) AS deaths,
       sum(natural_increase) AS natural_increase,
       sum(internal_in) AS internal_in, sum(internal_out) AS internal_out, sum(net_internal) AS net_internal,
       sum(immigration) AS immigration, sum(emigration) AS emigration, sum(net_external) AS net_external,
       sum(net_migration) AS net_migration, sum(final_population) AS final_population,
       CASE WHEN count(published_final_population) = count(*) THEN sum(published_final_population) END
           AS published_final_population,
       sum(initial_population + final_population) / 2 * (end_year - start_year) AS person_years,
       region_name, period_kind, start_year, end_year, start_date, end_date, sum(other_change) AS other_change
FROM v_components_of_growth
GROUP BY run_id, period, sex, region, region_name, period_kind, start_year, end_year, start_date, end_date
