"""From the files that a `read` takes to the records of a case, which the model then validates."""
