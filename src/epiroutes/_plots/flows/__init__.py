"""Flow diagrams of a model."""
