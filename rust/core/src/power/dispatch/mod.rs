//! The dispatch problem.
