-- The great-circle distance in kilometres between each two regions that have a latitude and a longitude, and at least 1.
CREATE VIEW region_distances AS
SELECT u.run_id, o.region_no AS origin_no, d.region_no AS destination_no,
       greatest(1, 2 * 6371 * asin(sqrt(least(1, power(sin(radians(d.latitude - o.latitude) / 2), 2)
           + cos(radians(o.latitude)) * cos(radians(d.latitude)) * power(sin(radians(d.longitude - o.longitude) / 2), 2)))))
           AS distance,
       o.file, o.line AS origin_line, d.line AS destination_line
FROM runs u
JOIN region_locations o ON o.study_id = u.study_id
JOIN region_locations d ON d.study_id = u.study_id AND d.region_no <> o.region_no
WHERE o.latitude + o.longitude + d.latitude + d.longitude IS NOT NULL
