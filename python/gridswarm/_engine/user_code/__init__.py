"""A user's objective or method as code: its files, what it refers to, its generators and its fingerprint."""
