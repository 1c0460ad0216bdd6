//! A dispatch as a problem for the search methods: each candidate is repaired, then priced.

use std::sync::Arc;

use super::curves::Curves;
use super::feasible::hull;
use super::model::{Case, Objective};
use super::repair::{Repair, Repairer};
use crate::math::{Lanes, Rows, Simd, vectorized};
use crate::search::{Batch, Domain, Flow, Problem};

/// Rows are repaired and priced this many numbers at a time, which stay in the fastest cache.
const BLOCK_NUMBERS: usize = 1024;

/// The genes are MW per unit.
#[derive(Debug, Clone)]
pub struct Fitness {
    case: Arc<Case>,
    domain: Domain,
    repairer: Repairer,
    costs: Curves,
    emissions: Curves,
    /// The units whose column of `costs` depends on their output.
    with_several_fuels: Vec<usize>,
    block_rows: usize,
}

impl Fitness {
    /// `anchor` is a dispatch from [`feasible_point`](super::feasible_point).
    pub fn new(case: Arc<Case>, repair: Repair, anchor: Vec<f64>) -> Self {
        let units = &case.units;
        let (lower, upper) =
            units.iter().map(|unit| hull(&unit.allowed())).map(|span| (span.low, span.high)).unzip();
        Self {
            domain: Domain::new(lower, upper),
            repairer: Repairer::new(case.clone(), repair, anchor),
            costs: Curves::of_costs(units),
            emissions: Curves::of_emissions(units),
            with_several_fuels: (0..units.len()).filter(|&unit| units[unit].fuels.len() > 1).collect(),
            block_rows: BLOCK_NUMBERS.div_ceil(units.len()),
            case,
        }
    }

    #[inline(always)]
    fn repair_and_price<S: Simd>(&mut self, batch: Batch<'_>) {
        let Batch { mut points, values, rng, .. } = batch;
        let mut first = 0;
        while first < values.len() {
            let rows = first..values.len().min(first + self.block_rows);
            first = rows.end;
            let (mut points, values) = (points.slice_mut(rows.clone()), &mut values[rows]);
            self.repairer.apply::<S>(&mut points, values, rng);
            self.price::<S>(&points, values);
        }
    }

    #[inline(always)]
    fn price<S: Simd>(&mut self, points: &Rows, values: &mut [f64]) {
        for (row, value) in values.iter_mut().enumerate() {
            let (output, lanes) = (points.row(row), points.lanes::<S>(row));
            *value = match self.case.objective {
                Objective::Cost => self.cost(output, lanes),
                Objective::Emission => self.emission(lanes),
                Objective::Ratio => self.emission(lanes) / self.cost(output, lanes),
                Objective::Weighted(by) => {
                    by.cost * self.cost(output, lanes) + by.emission * self.emission(lanes)
                }
            };
        }
    }

    #[inline(always)]
    fn cost<S: Simd>(&mut self, output: &[f64], lanes: &[Lanes<S>]) -> f64 {
        for &index in &self.with_several_fuels {
            let unit = &self.case.units[index];
            self.costs.set_fuel(index, &unit.fuels[unit.fuel_at(output[index])]);
        }
        self.costs.total(
            lanes,
            #[inline(always)]
            |half_turns| half_turns.sin_pi_unsigned().abs(),
        )
    }

    #[inline(always)]
    fn emission<S: Simd>(&self, lanes: &[Lanes<S>]) -> f64 {
        self.emissions.total(
            lanes,
            #[inline(always)]
            |exponent| exponent.exp(),
        )
    }
}

impl Problem for Fitness {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        vectorized!(S => self.repair_and_price::<S>(batch));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::fleets::feasible_case;
    use super::super::{breaches, exact, feasible_point};
    use super::*;
    use crate::math::Matrix;
    use crate::math::simd::Portable;
    use crate::power::unit::{Fuel, Span, Unit};
    use crate::random::Rng;

    const REPAIRS: [Repair; 3] = [Repair::Proportional, Repair::Slack, Repair::Valve];

    fn fitness(case: &Case, repair: Repair) -> Fitness {
        Fitness::new(Arc::new(case.clone()), repair, feasible_point(case, &mut |_| false).unwrap())
    }

    /// The repaired points and their values, by the best vector path or the portable one.
    fn evaluated(fitness: &mut Fitness, mut points: Matrix, is_portable: bool) -> (Matrix, Vec<f64>) {
        let mut values = vec![0.0; points.len()];
        let rows = points.slice_mut(0..values.len());
        let batch = Batch { points: rows, values: &mut values, constraints: &mut [], rng: &mut Rng::new(0) };
        if is_portable {
            fitness.repair_and_price::<Portable>(batch)
        } else {
            fitness.evaluate(batch).unwrap()
        }
        (points, values)
    }

    #[test]
    fn every_repair_is_feasible_and_never_below_the_bound() {
        for seed in 0..400 {
            let rng = &mut Rng::new(seed);
            let case = feasible_case(
                rng,
                if seed % 10 == 0 { 17 + seed as usize / 10 } else { 1 + seed as usize % 12 },
            );
            let bound =
                exact::solve(&case, 1e-9, &mut |progress| progress.nodes > 200).unwrap().bound.unwrap();
            for repair in REPAIRS {
                let mut fitness = fitness(&case, repair);
                let Domain { lower, upper, .. } = fitness.domain.clone();
                let mut points = Matrix::zeros(40, lower.len());
                for row in 0..points.len() {
                    for (unit, p) in points.row_mut(row).iter_mut().enumerate() {
                        let share = if row < 2 { row as f64 } else { rng.between(-0.2, 1.2) };
                        *p = (lower[unit] + share * (upper[unit] - lower[unit]))
                            .clamp(lower[unit], upper[unit]);
                    }
                }
                let (repaired, values) = evaluated(&mut fitness, points.clone(), false);
                for (output, value) in repaired.rows().zip(&values) {
                    assert_eq!(breaches(&case, output, 1e-9), [""; 0], "seed {seed}, {repair:?}");
                    assert!((value - case.value(output)).abs() <= 1e-13 * value.abs(), "seed {seed}");
                    assert!(*value >= bound, "seed {seed}, {repair:?}");
                }
                assert_eq!(evaluated(&mut fitness, points, true), (repaired, values));
            }
        }
    }

    #[test]
    fn each_repair_moves_units_as_its_name_says() {
        let unit = |quadratic| {
            let ripple = Fuel { valve_amplitude: 100.0, valve_frequency: 0.1, ..Fuel::default() };
            let (limits, fuels) = (Span { low: 0.0, high: 100.0 }, vec![Fuel { quadratic, ..ripple }]);
            Unit::new(limits, fuels)
        };
        let case =
            Case::new(vec![unit(0.001), unit(0.001), unit(1.0)], 195.0, None, Objective::Cost).unwrap();
        let start = [30.0, 99.0, 51.0];
        let repaired = |repair| {
            let mut points = Matrix::zeros(30, 3);
            (0..30).for_each(|row| points.set_row(row, &start));
            evaluated(&mut fitness(&case, repair), points, false).0
        };
        assert_eq!(repaired(Repair::Proportional).row(0), [38.75, 99.125, 57.125]);
        let spills = [[45.0, 99.0, 51.0], [30.0, 100.0, 65.0], [30.0, 99.0, 66.0]];
        assert!(spills.iter().all(|spill| repaired(Repair::Slack).rows().any(|row| row == spill)));
        // The third unit's quadratic outweighs its ripple, so it is left where it was.
        let valve_point = case.units[0].fuels[0].valve_spacing();
        assert!(
            repaired(Repair::Valve)
                .rows()
                .all(|row| row[1] == 100.0 && (row[0] == valve_point || row[2] == 51.0))
        );
    }

    /// A large fleet without losses or zones, in which one unit in eight has valve points.
    fn plain_case(rng: &mut Rng) -> Case {
        let unit = |index: usize| {
            let (low, valve_amplitude) = (rng.between(10.0, 50.0), if index % 8 == 5 { 200.0 } else { 0.0 });
            let ripple =
                Fuel { valve_amplitude, valve_frequency: 0.08, valve_origin: low, ..Fuel::default() };
            let fuel = Fuel { linear: rng.between(5.0, 15.0), quadratic: 0.002, ..ripple };
            Unit::new(Span { low, high: low + rng.between(50.0, 200.0) }, vec![fuel])
        };
        let units: Vec<Unit> = (0..70).map(unit).collect();
        let (units, share) = (&units[..17 + rng.below(50)], rng.uniform());
        let demand = units.iter().map(|unit| unit.limits.low + share * unit.limits.width()).sum();
        Case::new(units.to_vec(), demand, None, Objective::Cost).unwrap()
    }

    #[test]
    fn a_large_fleet_is_snapped_and_spilled_as_unit_by_unit() {
        for seed in 0..300 {
            let rng = &mut Rng::new(seed);
            let case = plain_case(rng);
            let start: Vec<f64> =
                case.units.iter().map(|u| rng.between(u.limits.low, u.limits.high)).collect();
            let snap = |(unit, &p): (&Unit, &f64)| {
                let (Span { low, high }, fuel) = (unit.limits, unit.fuels[0]);
                let valve = low + ((p - low) / fuel.valve_spacing()).round() * fuel.valve_spacing();
                let corner = if high - p < (p - valve).abs() { high } else { valve };
                if fuel.has_valves() { corner } else { p }
            };
            let mut expected: Vec<f64> = case.units.iter().zip(&start).map(snap).collect();
            let first = Rng::new(0).below(start.len());
            for unit in (first..start.len()).chain(0..first) {
                expected[unit] = case.units[unit].limits.nearest(expected[unit] + case.shortfall(&expected));
            }
            let mut points = Matrix::zeros(1, start.len());
            points.set_row(0, &start);
            let (repaired, values) = evaluated(&mut fitness(&case, Repair::Valve), points, false);
            assert!(repaired.row(0).iter().zip(&expected).all(|(p, q)| (p - q).abs() < 1e-9), "seed {seed}");
            assert!((values[0] / case.cost(&expected) - 1.0).abs() < 1e-13, "seed {seed}");
        }
    }
}
