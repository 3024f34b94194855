"""What each column is for: an end, a weight, a clock, an entity, an id, a label or data."""
