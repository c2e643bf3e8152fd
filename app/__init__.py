"""The dashboard and the command line. They hold no mathematics: that is in ``sampler_core``."""
