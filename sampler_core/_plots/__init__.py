"""Results → ``Drawing``, for the page and for notebooks alike. No widgets; HoloViews is imported on first use."""
