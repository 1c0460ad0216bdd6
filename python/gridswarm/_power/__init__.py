"""Power-system problems: dispatch, commitment and sizing."""
