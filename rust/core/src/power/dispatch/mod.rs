//! Economic dispatch: share a demand among units at least cost, emission, or emission per cost.

pub mod constrained;
mod curves;
pub mod dynamic;
pub mod exact;
mod feasible;
mod fitness;
#[cfg(test)]
mod fleets;
mod losses;
mod model;
mod order;
mod placing;
mod price;
mod repair;
#[cfg(test)]
mod test_checker;

pub use feasible::{Obstacle, feasible_point};
pub use fitness::Fitness;
pub use losses::Losses;
pub use model::{Case, Objective};
pub use price::{cost_of_more, marginal_price, saving_of_less};
pub use repair::Repair;
#[cfg(test)]
use test_checker::breaches;
