"""Arrays, spans of time and clocks, which every other folder uses."""
