pub use super::de::build;
