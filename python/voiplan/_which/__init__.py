"""Which component of a binary system to inspect."""
