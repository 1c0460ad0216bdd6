"""The exact method of a commitment."""
