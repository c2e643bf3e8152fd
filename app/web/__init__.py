"""Serving: the process, each visitor's page and session, and when each page is drawn."""
