//! Makes a problem of a small model with constraints.

use super::{Benchmark, Request};
use crate::search::{Batch, Domain, Flow, Problem};
use crate::{InputError, require};

/// Gives the objective of a point, and writes its inequalities and then its equalities.
pub trait Model: Fn(&[f64], &mut [f64]) -> f64 + Clone + Send + Sync + 'static {}

impl<M: Fn(&[f64], &mut [f64]) -> f64 + Clone + Send + Sync + 'static> Model for M {}

#[derive(Clone)]
pub struct Constrained<M> {
    pub domain: Domain,
    pub model: M,
}

impl<M: Model> Constrained<M> {
    pub fn into_benchmark(
        self,
        title: &'static str,
        (optimum, optimal_point): (f64, Vec<f64>),
        request: &Request,
    ) -> Result<Benchmark, InputError> {
        request.require_dim(self.domain.dim())?;
        require!(
            request.shift.is_none(),
            "shift: the bounds are part of this problem, so it cannot be moved"
        );
        Ok(Benchmark { problem: Box::new(self), title, optimum, optimal_point, is_shiftable: false })
    }
}

impl<M: Model> Problem for Constrained<M> {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        let width = self.domain.constraints();
        for (i, value) in batch.values.iter_mut().enumerate() {
            *value = (self.model)(batch.points.row(i), &mut batch.constraints[i * width..][..width]);
        }
        Ok(())
    }
}
