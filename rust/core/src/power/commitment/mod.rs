//! The commitment problem.
