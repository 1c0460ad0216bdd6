"""Readers turn users' files into plain records. They solve nothing and know no problem class."""
