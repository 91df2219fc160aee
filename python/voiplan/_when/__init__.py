"""When to inspect or replace a unit that wears."""
