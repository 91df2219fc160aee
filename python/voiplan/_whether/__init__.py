"""Whether a test pays, and with what."""
