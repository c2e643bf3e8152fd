"""Background work: what a page asks for, the pool that all pages share, and each visitor's limits."""
