"""Carrying accounts forward and backward in time (1981 manual, 2.7 and 3.1.2; 1974 paper, section 5)."""
