"""Checkpoints: the file, its lock, and how a run goes on from it. The engine reads and writes the records."""
