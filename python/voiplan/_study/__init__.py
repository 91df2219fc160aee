"""Study files: one question, its model and its costs, in TOML."""
