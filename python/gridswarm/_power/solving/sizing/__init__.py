"""The exact method of a sizing."""
