"""The plots. Each turns results into a ``Drawing``, and knows nothing of Bokeh or of the page."""
