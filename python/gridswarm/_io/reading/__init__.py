"""What the columns of a table mean: rules that propose, and the one place that decides."""
