"""Stylesheets, scripts, lesson texts and pictures."""
