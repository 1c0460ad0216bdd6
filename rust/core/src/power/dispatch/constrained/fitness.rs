//! A dispatch on a network as a problem for the search methods: islands are repaired, lines are constraints.

use std::sync::Arc;

use super::super::fitness::Fitness;
use super::Limit;
use crate::math::Matrix;
use crate::search::{Batch, Domain, Flow, Problem};

/// Units that share a balance.
#[derive(Debug, Clone)]
pub struct Island {
    units: Vec<usize>,
    fitness: Fitness,
    point: Matrix,
}

impl Island {
    /// `fitness` is that of these `units` alone.
    pub fn new(units: Vec<usize>, fitness: Fitness) -> Self {
        Self { point: Matrix::zeros(1, units.len()), units, fitness }
    }
}

/// The genes are MW per unit. Each line's inequality is its overload in MW.
#[derive(Debug, Clone)]
pub struct NetworkFitness {
    domain: Domain,
    islands: Vec<Island>,
    lines: Arc<[Limit]>,
}

impl NetworkFitness {
    /// Every unit is in one of the `islands`.
    pub fn new(islands: Vec<Island>, lines: Vec<Limit>) -> Self {
        let size = islands.iter().map(|island| island.units.len()).sum();
        let mut domain =
            Domain { inequalities: lines.len(), ..Domain::new(vec![0.0; size], vec![0.0; size]) };
        for Island { units, fitness, .. } in &islands {
            for (own, &unit) in units.iter().enumerate() {
                (domain.lower[unit], domain.upper[unit]) =
                    (fitness.domain().lower[own], fitness.domain().upper[own]);
            }
        }
        Self { domain, islands, lines: lines.into() }
    }
}

impl Problem for NetworkFitness {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        let Batch { mut points, values, constraints, rng } = batch;
        // Point by point, so that the repairs' draws do not depend on where a batch is split.
        for (row, total) in values.iter_mut().enumerate() {
            let output = points.row_mut(row);
            *total = 0.0;
            for Island { units, fitness, point } in &mut self.islands {
                point.row_mut(0).iter_mut().zip(&*units).for_each(|(p, &unit)| *p = output[unit]);
                let values = &mut [0.0];
                fitness.evaluate(Batch {
                    points: point.slice_mut(0..1),
                    values,
                    constraints: &mut [],
                    rng,
                })?;
                point.row(0).iter().zip(&*units).for_each(|(&p, &unit)| output[unit] = p);
                *total += values[0];
            }
            let overloads = &mut constraints[row * self.lines.len()..];
            overloads
                .iter_mut()
                .zip(self.lines.iter())
                .for_each(|(overload, line)| *overload = line.excess(output));
        }
        Ok(())
    }
}
