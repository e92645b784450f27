"""Studies: their settings, their files, their sweeps and the draw of each replication."""
