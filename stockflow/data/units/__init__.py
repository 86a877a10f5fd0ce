"""What units mean, for converting data and for checking equations."""
