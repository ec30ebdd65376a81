-- As base_exposures, for each of the periods in past_spans.
WITH spans AS (
    SELECT * FROM past_spans
),
{exposures_of_spans}
SELECT * FROM at_risk_in_spans
