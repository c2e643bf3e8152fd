"""What comes of sampling: runs, sweeps, diagnostics, warnings, summaries, exact answers and run files."""
