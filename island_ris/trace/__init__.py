"""From a ray tracer to the two tables of a site."""
