-- The ordinary life expectancy at birth of each area, by sex, with the limits of its 95% confidence interval.
CREATE VIEW area_life_expectancies AS
SELECT run_id, start_year, level, area, max(years) FILTER (WHERE sex_id = {Sex.FEMALE}) AS female,
       max(years) FILTER (WHERE sex_id = {Sex.MALE}) AS male, max(years) FILTER (WHERE sex_id = {Sex.ALL}) AS both_sexes,
       max(CASE WHEN margin > years THEN 0 ELSE years - margin END) FILTER (WHERE sex_id = {Sex.FEMALE}) AS female_low,
       max(years + margin) FILTER (WHERE sex_id = {Sex.FEMALE}) AS female_high,
       max(CASE WHEN margin > years THEN 0 ELSE years - margin END) FILTER (WHERE sex_id = {Sex.MALE}) AS male_low,
       max(years + margin) FILTER (WHERE sex_id = {Sex.MALE}) AS male_high,
       max(CASE WHEN margin > years THEN 0 ELSE years - margin END) FILTER (WHERE sex_id = {Sex.ALL}) AS all_low,
       max(years + margin) FILTER (WHERE sex_id = {Sex.ALL}) AS all_high
FROM (
    SELECT run_id, start_year, level, area, sex_id,
           CASE WHEN min(lower) = 0 AND max(upper) = {OPEN_AGE} AND count(years_lived) = count(*) THEN sum(years_lived) END AS years,
           1.959964 * sqrt(sum(variance)) AS margin
    FROM ordinary_life_tables GROUP BY 1, 2, 3, 4, 5
) by_sex
GROUP BY 1, 2, 3, 4
