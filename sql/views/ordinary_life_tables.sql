-- The ordinary life table of each area: of people who face its death rates all their lives, and never move.
-- With the rate m, the width T, and a years lived by those who die, survival through an interval is
-- (1 - a m) / (1 + (T - a) m). Beyond a m = 0.75 that falls too fast, and an exponential takes over: with the usual
-- a = T/2 it is exp(1.5 - T m) / 7. Years lived are deaths over the rate.
-- `variance` is what the interval's D deaths add to the variance of life expectancy. By Chiang's method that is
-- (l (T - a + e))^2 q^2 (1 - q) / D, with l survivors, the chance q of dying, and the life expectancy e at the next age.
-- The open interval adds its years lived, squared, over D. An interval with no deaths counts as having one.
CREATE VIEW ordinary_life_tables AS
SELECT t.*,
       CASE WHEN deaths IS NULL THEN NULL
            WHEN survivors < 1e-50 THEN 0  -- PostgreSQL refuses a product that is too small to hold.
            WHEN upper = {OPEN_AGE} THEN power(years_lived, 2)
            ELSE power(width * survivors - years_lived + (1 - survival) * years_later / survival, 2) * survival
       END / CASE WHEN deaths > 1e-6 THEN deaths ELSE 1 END AS variance
FROM (
    SELECT t.*, sum(years_lived) OVER (
               PARTITION BY run_id, start_year, level, area, sex_id ORDER BY lower DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
           ) AS years_later
    FROM (
        SELECT t.*, CASE WHEN rate > 0 THEN survivors * (1 - survival) / rate WHEN upper < {OPEN_AGE} THEN survivors * width END AS years_lived
        FROM (
            SELECT r.*, exp(greatest(coalesce(sum(ln(NULLIF(survival, 0))) OVER (
                       PARTITION BY run_id, start_year, level, area, sex_id ORDER BY lower ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
                   ), 0), -500)) AS survivors
            FROM (
                SELECT r.*, CASE WHEN upper = {OPEN_AGE} THEN 0
                                 WHEN before_death * rate <= 0.75 THEN (1 - before_death * rate) / (1 + (width - before_death) * rate)
                                 ELSE exp(greatest(0.75 * width / before_death - width * rate, -100)) / (1 + 3 * width / before_death)
                            END AS survival
                FROM (
                    SELECT r.*, r.upper - r.lower AS width,
                           coalesce(y.years_lived, CAST(r.upper - r.lower AS DOUBLE PRECISION) / 2) AS before_death
                    FROM area_death_rates r
                    LEFT JOIN stated_years_lived y ON y.run_id = r.run_id AND y.age_id = r.lower * {AGE_ID_BASE} + r.upper
                ) r
            ) r
        ) t
    ) t
) t
