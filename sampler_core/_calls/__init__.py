"""The public calls that draw samples, and the batches, threads and executors that do their work."""
