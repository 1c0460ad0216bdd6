//! CEC 2017 (Awad et al. 2016) and CEC 2022 (Kumar et al. 2021).
//!
//! Published results come from the organisers' programs, so where a program and its report disagree, this
//! follows the program.

mod component;
mod recipes;

pub use recipes::{CEC_2017, CEC_2022};

use super::batched::{Base, Definition, Function, cube, lanes, sphere};
use super::{Benchmark, Instance, Request};
use crate::math::{Lanes, Pack, Simd, vectorized};
use crate::{InputError, require};
use component::Component;
use recipes::{Form, Ingredient, Recipe, Shape};

const RADIUS: f64 = 100.0;

/// One year's suite.
pub struct Edition {
    pub year: u32,
    /// The numbers of variables for which the organisers published every file.
    dims: &'static [usize],
    default_dim: usize,
    pub withdrawn: &'static [usize],
    recipes: &'static [Recipe],
}

/// What is known of a function before its files are read.
pub struct CecFunction {
    pub year: u32,
    pub number: usize,
    pub title: &'static str,
    pub optimum: f64,
    pub dim: usize,
    pub dims: &'static [usize],
    /// How many offsets and matrices it needs.
    pub components: usize,
    /// Whether it needs as many shuffles.
    pub is_shuffled: bool,
}

/// The numbers in a function's files, by component. A shuffle counts from 0.
#[derive(Debug, Clone)]
pub struct CecData {
    pub offsets: Vec<Vec<f64>>,
    pub matrices: Vec<Vec<Vec<f64>>>,
    pub shuffles: Vec<Vec<usize>>,
}

impl CecData {
    fn fits(&self, &CecFunction { dim, components, is_shuffled, .. }: &CecFunction) -> bool {
        let has_shape = |rows: &[Vec<f64>], len| rows.len() == len && rows.iter().all(|row| row.len() == dim);
        has_shape(&self.offsets, components)
            && self.matrices.len() == components
            && self.matrices.iter().all(|matrix| has_shape(matrix, dim))
            && self.shuffles.len() == if is_shuffled { components } else { 0 }
            && self.shuffles.iter().all(|order| order.len() == dim && order.iter().all(|&i| i < dim))
    }
}

impl Edition {
    pub fn function(&self, number: usize, dim: Option<usize>) -> Result<CecFunction, InputError> {
        let (&Self { year, dims, .. }, dim) = (self, dim.unwrap_or(self.default_dim));
        let listed: Vec<_> = dims.iter().map(usize::to_string).collect();
        require!(dims.contains(&dim), "dim must be one of {} in CEC {year}, got {dim}", listed.join(", "));
        let recipe @ &Recipe { title, optimum, .. } = &self.recipes[number - 1];
        let shapes = recipe.shapes();
        let is_shuffled = matches!(shapes[0], Shape::Hybrid(_));
        Ok(CecFunction { year, number, title, optimum, dim, dims, components: shapes.len(), is_shuffled })
    }

    pub fn build(&self, number: usize, request: &Request) -> Result<Benchmark, InputError> {
        let facts @ CecFunction { title, optimum, .. } = self.function(number, request.dim)?;
        let data = match &request.instance {
            Some(Instance::Cec(data)) if data.fits(&facts) => data,
            _ => return Err(InputError(format!("data: F{number} of CEC {} needs its files", self.year))),
        };
        let recipe = &self.recipes[number - 1];
        let components =
            recipe.shapes().into_iter().enumerate().map(|(k, shape)| Component::new(shape, data, k));
        let function = Cec { components: components.collect(), form: &recipe.form, optimum };
        let mut optimal_point = data.offsets[0].clone();
        if let Form::Single(Shape::Rotated(Base::LevyAboutOne)) = recipe.form {
            optimal_point.iter_mut().zip(preimage_of_ones(&data.matrices[0])).for_each(|(x, y)| *x += y);
        }
        Definition { title, function, domain: cube(facts.dim, RADIUS), optimum, optimal_point }
            .into_benchmark(request)
    }
}

/// The y with M y = 1, by Gauss-Jordan elimination. The official matrices are not all orthogonal.
fn preimage_of_ones(matrix: &[Vec<f64>]) -> Vec<f64> {
    let dim = matrix.len();
    let mut rows: Vec<Vec<f64>> = matrix.iter().map(|row| [row, &[1.0][..]].concat()).collect();
    for j in 0..dim {
        rows[j..].sort_by(|a, b| b[j].abs().total_cmp(&a[j].abs()));
        let pivot: Vec<f64> = rows[j].iter().map(|a| a / rows[j][j]).collect();
        for row in &mut rows {
            let factor = row[j];
            row.iter_mut().zip(&pivot).for_each(|(a, p)| *a -= factor * p);
        }
        rows[j] = pivot;
    }
    rows.iter().map(|row| row[dim]).collect()
}

#[derive(Clone)]
struct Cec {
    components: Vec<Component>,
    form: &'static Form,
    optimum: f64,
}

impl Cec {
    /// The mean of λ g + b over the components, each weighted by the nearness of its offset.
    #[inline(always)]
    fn compose<S: Simd>(&mut self, ingredients: &[Ingredient], x: &[Pack]) -> Lanes<S> {
        const WEIGHT_AT_OFFSET: f64 = 1e99;
        let [mut weights, mut weighted, mut unweighted] = [Lanes::<S>::ZERO; 3];
        for (component, &(_, height, reach, bias)) in self.components.iter_mut().zip(ingredients) {
            let value = height * Lanes::<S>::from(component.values(x)) + bias;
            let d = sphere::<S>(lanes(component.centred()));
            let weight = (d * (-0.5 / (x.len() as f64 * reach * reach))).exp() / d.sqrt();
            let weight = d.equals(0.0).select(WEIGHT_AT_OFFSET, weight);
            (weights, weighted, unweighted) =
                (weights + weight, weighted + weight * value, unweighted + value);
        }
        // Far outside the box every weight underflows.
        weights.equals(0.0).select(unweighted / ingredients.len() as f64, weighted / weights)
    }
}

impl Function for Cec {
    fn values(&mut self, x: &[Pack]) -> Pack {
        let values = match *self.form {
            Form::Single(_) => self.components[0].values(x),
            Form::Composition(ingredients) => vectorized!(S => self.compose::<S>(ingredients, x).into()),
        };
        Pack(values.0.map(|value| value + self.optimum))
    }
}
