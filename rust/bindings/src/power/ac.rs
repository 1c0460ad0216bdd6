//! The AC power flow and its local optimum. Their data cross as named columns, a figure for each element.

use std::collections::BTreeMap;
use std::sync::Arc;

use gridswarm_core::power::network::ac::{
    Branch, Bus, Controls, Cost, Decoder, Generator, Grid, Injection, Interior, Model, Polar, Progress, Role,
    Weights,
};
use gridswarm_core::power::network::minimum_degree;
use gridswarm_core::power::unit::Span;
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::unit::units_of;
use crate::errors::{detached, guarded, input_error};
use crate::problem::PyProblem;

type Array<'py> = Bound<'py, PyArray1<f64>>;
type Named<'py> = BTreeMap<&'static str, Array<'py>>;

/// The arrays of a Python object, by the names of its attributes.
struct Columns<'a, 'py>(&'a Bound<'py, PyAny>);

impl Columns<'_, '_> {
    fn flat<T: Element + Copy>(&self, name: &str) -> PyResult<Vec<T>> {
        Ok(self.0.getattr(name)?.extract::<PyReadonlyArrayDyn<T>>()?.as_array().iter().copied().collect())
    }

    fn number(&self, name: &str) -> PyResult<f64> {
        self.0.getattr(name)?.extract()
    }

    fn indices(&self, name: &str) -> PyResult<Vec<usize>> {
        Ok(self.flat::<i64>(name)?.into_iter().map(|index| index as usize).collect())
    }

    /// From an array of two rows.
    fn pairs(&self, name: &str) -> PyResult<Vec<[f64; 2]>> {
        Ok(paired(&self.flat(name)?))
    }

    fn spans(&self, name: &str) -> PyResult<Vec<Span>> {
        Ok(self.pairs(name)?.into_iter().map(|[low, high]| Span { low, high }).collect())
    }
}

fn paired<T: Copy>(two_rows: &[T]) -> Vec<[T; 2]> {
    let (first, second) = two_rows.split_at(two_rows.len() / 2);
    first.iter().zip(second).map(|(&a, &b)| [a, b]).collect()
}

fn named<'py>(py: Python<'py>, voltages: &[Polar], others: Vec<(&'static str, Vec<f64>)>) -> Named<'py> {
    let (magnitude, angle) = voltages.iter().map(|own| (own.magnitude, own.angle)).unzip();
    let all = [("magnitude", magnitude), ("angle", angle)].into_iter().chain(others);
    all.map(|(name, figures)| (name, figures.into_pyarray(py))).collect()
}

/// Each node in its turn of a minimum-degree elimination, followed by the neighbours that it then has.
#[pyfunction]
fn elimination_cliques(py: Python<'_>, size: usize, links: Vec<[usize; 2]>) -> PyResult<Vec<Vec<usize>>> {
    let links: Vec<_> = links.into_iter().map(Into::into).collect();
    detached(py, || minimum_degree(size, &links))?.map_err(input_error)
}

#[pyclass(frozen, module = "gridswarm._core")]
struct AcGrid(Arc<Grid>);

#[pymethods]
impl AcGrid {
    #[new]
    fn new(base_mva: f64, buses: &Bound<'_, PyAny>, branches: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (buses, branches) = (Columns(buses), Columns(branches));
        let (load, conductance) = (buses.pairs("load")?, buses.flat("conductance")?);
        let (shunt, voltage) = (buses.spans("shunt")?, buses.spans("voltage")?);
        let (is_load_bus, is_reference) = (buses.flat("is_load_bus")?, buses.flat("is_reference")?);
        let bus = |at: usize| Bus {
            load: load[at],
            conductance: conductance[at],
            shunt: shunt[at],
            voltage: voltage[at],
            is_load_bus: is_load_bus[at],
            is_reference: is_reference[at],
        };
        let (ends, impedance) = (paired(&branches.indices("ends")?), branches.pairs("impedance")?);
        let (charging, shift) = (branches.flat("charging")?, branches.flat("shift")?);
        let (tap, rating, angle) =
            (branches.spans("tap")?, branches.flat("rating")?, branches.spans("angle")?);
        let branch = |at: usize| Branch {
            tap: tap[at],
            rating: rating[at],
            angle: angle[at],
            ..Branch::new(ends[at], impedance[at], charging[at], shift[at])
        };
        guarded(|| {
            let (buses, branches) =
                ((0..load.len()).map(bus).collect(), (0..ends.len()).map(branch).collect());
            Self(Arc::new(Grid { base_mva, buses, branches }))
        })
    }

    /// Sixteen figures for each branch.
    fn flow_tables<'py>(&self, py: Python<'py>) -> Array<'py> {
        let figures = self.0.branches.iter().flat_map(|branch| branch.table.as_flattened());
        figures.copied().collect::<Vec<_>>().into_pyarray(py)
    }

    fn no_load_voltages<'py>(&self, py: Python<'py>) -> PyResult<Named<'py>> {
        Ok(named(py, &detached(py, || self.0.no_load_voltages())?, Vec::new()))
    }
}

#[pyclass(frozen, module = "gridswarm._core")]
struct AcDecoder(Decoder);

#[pymethods]
impl AcDecoder {
    #[new]
    fn new(grid: &AcGrid, setup: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (units, priced) =
            (units_of(&setup.getattr("fleet")?)?, units_of(&setup.getattr("reactive_fleet")?)?);
        let (cost, loss, emission, deviation) = setup.getattr("weights")?.extract()?;
        let setup = Columns(setup);
        let (bus, is_slack, is_priced) =
            (setup.indices("bus")?, setup.flat("is_slack")?, setup.flat("is_priced")?);
        let (ratio, offset, share) = (setup.flat("ratio")?, setup.flat("offset")?, setup.flat("share")?);
        let (limits, holds_voltage) = (setup.spans("reactive_limits")?, setup.flat::<bool>("holds_voltage")?);
        let controls = Controls {
            voltages: setup.indices("voltage_buses")?,
            shunts: setup.indices("shunt_buses")?,
            taps: setup.indices("tap_branches")?,
        };
        let bounds = setup.spans("bounds")?;
        let start: Vec<_> =
            setup.pairs("start")?.into_iter().map(|[magnitude, angle]| Polar { magnitude, angle }).collect();
        guarded(|| {
            let mut priced = priced.into_iter();
            let generator = |(at, unit)| Generator {
                unit,
                bus: bus[at],
                is_slack: is_slack[at],
                reactive_limits: limits[at],
                ratio: ratio[at],
                offset: offset[at],
                share: share[at],
                reactive_cost: if is_priced[at] { priced.next() } else { None },
            };
            let generators: Vec<_> = units.into_iter().enumerate().map(generator).collect();
            let mut roles: Vec<_> =
                holds_voltage.iter().map(|&holds| if holds { Role::Pv } else { Role::Pq }).collect();
            generators.iter().filter(|own| own.is_slack).for_each(|own| roles[own.bus] = Role::Slack);
            let weights = Weights { cost, loss, emission, deviation };
            Self(Decoder::new(grid.0.clone(), roles, generators, controls, &bounds, weights, &start))
        })
    }

    fn problem(&self) -> PyProblem {
        PyProblem::new(self.0.clone())
    }

    /// The state, value, violation and iterations of a point's power flow, if that converges.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
    ) -> PyResult<Option<(Named<'py>, f64, f64, usize)>> {
        Ok(detached(py, || self.0.clone().solve(&point))?.map(|flow| {
            let state = named(py, &flow.voltages, vec![("outputs", flow.outputs.into_flattened())]);
            (state, flow.value, flow.violation, flow.iterations)
        }))
    }
}

/// Python takes the steps, and keeps the clock.
#[pyclass(module = "gridswarm._core")]
struct AcInteriorPoint(Interior);

#[pymethods]
impl AcInteriorPoint {
    #[new]
    fn new(py: Python<'_>, grid: &AcGrid, model: &Bound<'_, PyAny>) -> PyResult<Self> {
        let model = Columns(model);
        let (bus, direction, range) =
            (model.indices("bus")?, model.pairs("direction")?, model.spans("range")?);
        let (polynomial, exponential) = (model.pairs("polynomial")?, model.pairs("exponential")?);
        let injection = |at: usize| {
            let ([linear, quadratic], [exp_scale, exp_rate]) = (polynomial[at], exponential[at]);
            let cost = Cost { linear, quadratic, exp_scale, exp_rate };
            Injection { bus: bus[at], direction: direction[at], range: range[at], cost }
        };
        let model = Model {
            grid: grid.0.clone(),
            demand: model.pairs("demand")?,
            injections: guarded(|| (0..bus.len()).map(injection).collect())?,
            constant: model.number("constant")?,
            voltage_cost: model.flat("voltage_cost")?,
            deviation: model.number("deviation")?,
            attempt: model.0.getattr("attempt")?.extract()?,
        };
        detached(py, || Self(Interior::new(model)))
    }

    fn advance(&mut self, py: Python<'_>) -> PyResult<&'static str> {
        Ok(match detached(py, || self.0.advance())? {
            Progress::Infeasible => "infeasible",
            Progress::Feasible => "feasible",
            Progress::Converged => "converged",
            Progress::Failed => "failed",
        })
    }

    /// The point with its multipliers, its objective and its allowance. Pairs are flat.
    fn solution<'py>(&self, py: Python<'py>) -> PyResult<(Named<'py>, f64, f64)> {
        let found = guarded(|| self.0.solution())?;
        let columns = vec![
            ("injections", found.injections),
            ("shunt", found.shunts),
            ("tap", found.taps),
            ("prices", found.prices.into_flattened()),
            ("voltage_multipliers", found.voltage_multipliers),
            ("injection_multipliers", found.injection_multipliers),
            ("rating_multipliers", found.rating_multipliers.into_flattened()),
            ("angle_multipliers", found.angle_multipliers),
        ];
        Ok((named(py, &found.voltages, columns), found.objective, found.allowance))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(elimination_cliques, module)?)?;
    module.add_class::<AcGrid>()?;
    module.add_class::<AcDecoder>()?;
    module.add_class::<AcInteriorPoint>()
}
