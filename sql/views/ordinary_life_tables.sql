-- The ordinary life table of each area: of people who face its death rates all their lives, and never move.
-- With x = width * rate, survival through an interval is (1 - x/2) / (1 + x/2). Beyond x = 1.5 that falls too fast, and
-- exp(1.5 - x) / 7 takes over. Years lived are deaths over the rate.
CREATE VIEW ordinary_life_tables AS
SELECT t.*, CASE WHEN rate > 0 THEN survivors * (1 - survival) / rate WHEN upper < {OPEN_AGE} THEN survivors * (upper - lower) END AS years_lived
FROM (
    SELECT r.*, exp(greatest(coalesce(sum(ln(NULLIF(survival, 0))) OVER (
               PARTITION BY run_id, start_year, level, area, sex_id ORDER BY lower ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
           ), 0), -500)) AS survivors
    FROM (
        SELECT r.*, CASE WHEN upper = {OPEN_AGE} THEN 0
                         WHEN (upper - lower) * rate <= 1.5 THEN (2 - (upper - lower) * rate) / (2 + (upper - lower) * rate)
                         ELSE exp(greatest(1.5 - (upper - lower) * rate, -100)) / 7 END AS survival
        FROM area_death_rates r
    ) r
) t
