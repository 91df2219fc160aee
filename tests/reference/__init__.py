"""Plain, slow implementations that share no code and no shortcut with the package."""
