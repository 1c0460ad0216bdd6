"""An own method that numba compiles. Every module here imports numba, and is loaded only on demand."""
