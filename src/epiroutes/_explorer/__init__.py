"""A page with a slider for each parameter, served to this machine alone. It needs Bokeh."""
