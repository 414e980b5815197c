"""Heart rate, variability, intervals, and the shapes of beats."""
