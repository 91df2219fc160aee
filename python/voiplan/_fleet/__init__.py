"""Many studies at once, and one budget across them."""
