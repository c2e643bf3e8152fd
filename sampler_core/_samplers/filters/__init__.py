"""The filters. ``particle`` and ``kalman`` each take a cloud from one observation to the next; ``rows`` runs them."""
