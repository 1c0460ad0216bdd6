//! The sizing problem.
