"""Files and settings in, validated tables and a plan of the run out."""
