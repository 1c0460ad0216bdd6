//! The extension module `gridswarm._core`.
