//! The engine: what a problem and an algorithm are, the evaluator between them, and the one run loop.

mod digest;
mod evaluator;
mod history;
mod journal;
pub mod local;
mod monitor;
mod population;
mod problem;
mod ranking;
mod records;
mod run;
mod scale_selection;
mod scoring;
mod settings;
mod space;
mod steered;

pub use evaluator::{Best, Evaluator};
pub use journal::{JournalFile, Journaled};
pub use monitor::{Monitor, Progress};
pub use population::Population;
pub use problem::{
    Batch, Domain, Flow, MAX_DIM, NOT_CALLED, NativeProblem, Problem, Sense, Stop, UNFINISHED, is_not_called,
    is_unfinished,
};
pub use ranking::{Ranking, Score};
pub use records::{Layout, Reader, Record};
pub use run::{Algorithm, Outcome, Plan, Run};
pub use scale_selection::wide_variables;
pub use settings::{Declared, Settings, Value};
pub use space::Space;
pub use steered::Steered;
