"""The parts of the page. They turn widgets into settings and drawings into pixels."""
