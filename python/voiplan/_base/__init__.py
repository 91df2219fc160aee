"""What all questions share. It knows none of them, and no file."""
