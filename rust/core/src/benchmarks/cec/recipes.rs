//! What each function of CEC 2017 and CEC 2022 is made of, in the numbering of the organisers' programs.

use super::Edition;
use crate::benchmarks::batched::Base::{self, *};
use Shape::*;

/// A function of x − o.
#[derive(Clone, Copy)]
pub enum Shape {
    Rotated(Base),
    Unrotated(Base),
    /// Rotated, shuffled and cut into parts, each with its base and its tenths of the variables.
    Hybrid(&'static [(Base, usize)]),
}

/// A shape with its height λ, its reach σ and its bias b.
pub type Ingredient = (Shape, f64, f64, f64);

pub enum Form {
    Single(Shape),
    Composition(&'static [Ingredient]),
}

pub struct Recipe {
    pub title: &'static str,
    pub optimum: f64,
    pub form: Form,
}

impl Recipe {
    /// Each has its own offset and matrix in the files.
    pub fn shapes(&self) -> Vec<Shape> {
        match self.form {
            Form::Single(shape) => vec![shape],
            Form::Composition(ingredients) => ingredients.iter().map(|&(shape, ..)| shape).collect(),
        }
    }
}

const fn single(title: &'static str, optimum: f64, shape: Shape) -> Recipe {
    Recipe { title, optimum, form: Form::Single(shape) }
}

const fn composition(title: &'static str, optimum: f64, ingredients: &'static [Ingredient]) -> Recipe {
    Recipe { title, optimum, form: Form::Composition(ingredients) }
}

/// The factor that takes the box ±100 to the base's customary range.
pub fn scale(base: Base) -> f64 {
    match base {
        Rosenbrock => 2.048 / 100.0,
        Rastrigin => 5.12 / 100.0,
        GriewankRosenbrock | Katsuura | HappyCat | HgBat => 5.0 / 100.0,
        Weierstrass => 0.5 / 100.0,
        Griewank => 6.0,
        Schwefel => 10.0,
        Lunacek => 0.2,
        _ => 1.0,
    }
}

#[rustfmt::skip]
const HYBRID_5: Shape = Hybrid(&[(Cigar, 2), (HgBat, 2), (Rastrigin, 3), (Rosenbrock, 3)]);
#[rustfmt::skip]
const HYBRID_6: Shape = Hybrid(&[(Schaffer6, 2), (HgBat, 2), (Rosenbrock, 3), (Schwefel, 3)]);
#[rustfmt::skip]
const HYBRID_7: Shape = Hybrid(&[(Katsuura, 1), (Ackley, 2), (GriewankRosenbrock, 2), (Schwefel, 2), (Rastrigin, 3)]);
#[rustfmt::skip]
const HYBRID_8: Shape = Hybrid(&[(Elliptic, 2), (Ackley, 2), (Rastrigin, 2), (HgBat, 2), (Discus, 2)]);
#[rustfmt::skip]
const HYBRID_9: Shape = Hybrid(&[(Cigar, 2), (Rastrigin, 2), (GriewankRosenbrock, 2), (Weierstrass, 2), (Schaffer6, 2)]);

#[rustfmt::skip]
pub const CEC_2017: Edition = Edition {
    year: 2017,
    dims: &[10, 30, 50, 100],
    default_dim: 30,
    withdrawn: &[2],
    recipes: &[
        single("Bent cigar", 100.0, Rotated(Cigar)),
        single("Sum of different powers", 200.0, Rotated(Powers)),
        single("Zakharov", 300.0, Rotated(Zakharov)),
        single("Rosenbrock", 400.0, Rotated(Rosenbrock)),
        single("Rastrigin", 500.0, Rotated(Rastrigin)),
        single("Schaffer F7", 600.0, Unrotated(Schaffer7)),
        single("Lunacek bi-Rastrigin", 700.0, Rotated(Lunacek)),
        single("Rastrigin", 800.0, Rotated(Rastrigin)),
        single("Levy", 900.0, Rotated(LevyAboutOne)),
        single("Schwefel", 1000.0, Rotated(Schwefel)),
        single("Hybrid function 1", 1100.0, Hybrid(&[(Zakharov, 2), (Rosenbrock, 4), (Rastrigin, 4)])),
        single("Hybrid function 2", 1200.0, Hybrid(&[(Elliptic, 3), (Schwefel, 3), (Cigar, 4)])),
        single("Hybrid function 3", 1300.0, Hybrid(&[(Cigar, 3), (Rosenbrock, 3), (Lunacek, 4)])),
        single("Hybrid function 4", 1400.0, Hybrid(&[(Elliptic, 2), (Ackley, 2), (Schaffer7, 2), (Rastrigin, 4)])),
        single("Hybrid function 5", 1500.0, HYBRID_5),
        single("Hybrid function 6", 1600.0, HYBRID_6),
        single("Hybrid function 7", 1700.0, HYBRID_7),
        single("Hybrid function 8", 1800.0, HYBRID_8),
        single("Hybrid function 9", 1900.0, HYBRID_9),
        single("Hybrid function 10", 2000.0, Hybrid(&[(HgBat, 1), (Katsuura, 1), (Ackley, 2), (Rastrigin, 2), (Schwefel, 2), (Schaffer7, 2)])),
        composition("Composition function 1", 2100.0, &[
            (Rotated(Rosenbrock), 1.0, 10.0, 0.0), (Rotated(Elliptic), 1e-6, 20.0, 100.0),
            (Rotated(Rastrigin), 1.0, 30.0, 200.0),
        ]),
        composition("Composition function 2", 2200.0, &[
            (Rotated(Rastrigin), 1.0, 10.0, 0.0), (Rotated(Griewank), 10.0, 20.0, 100.0),
            (Rotated(Schwefel), 1.0, 30.0, 200.0),
        ]),
        composition("Composition function 3", 2300.0, &[
            (Rotated(Rosenbrock), 1.0, 10.0, 0.0), (Rotated(Ackley), 10.0, 20.0, 100.0),
            (Rotated(Schwefel), 1.0, 30.0, 200.0), (Rotated(Rastrigin), 1.0, 40.0, 300.0),
        ]),
        composition("Composition function 4", 2400.0, &[
            (Rotated(Ackley), 10.0, 10.0, 0.0), (Rotated(Elliptic), 1e-6, 20.0, 100.0),
            (Rotated(Griewank), 10.0, 30.0, 200.0), (Rotated(Rastrigin), 1.0, 40.0, 300.0),
        ]),
        composition("Composition function 5", 2500.0, &[
            (Rotated(Rastrigin), 10.0, 10.0, 0.0), (Rotated(HappyCat), 1.0, 20.0, 100.0),
            (Rotated(Ackley), 10.0, 30.0, 200.0), (Rotated(Discus), 1e-6, 40.0, 300.0),
            (Rotated(Rosenbrock), 1.0, 50.0, 400.0),
        ]),
        composition("Composition function 6", 2600.0, &[
            (Rotated(Schaffer6), 5e-4, 10.0, 0.0), (Rotated(Schwefel), 1.0, 20.0, 100.0),
            (Rotated(Griewank), 10.0, 20.0, 200.0), (Rotated(Rosenbrock), 1.0, 30.0, 300.0),
            (Rotated(Rastrigin), 10.0, 40.0, 400.0),
        ]),
        composition("Composition function 7", 2700.0, &[
            (Rotated(HgBat), 10.0, 10.0, 0.0), (Rotated(Rastrigin), 10.0, 20.0, 100.0),
            (Rotated(Schwefel), 2.5, 30.0, 200.0), (Rotated(Cigar), 1e-26, 40.0, 300.0),
            (Rotated(Elliptic), 1e-6, 50.0, 400.0), (Rotated(Schaffer6), 5e-4, 60.0, 500.0),
        ]),
        composition("Composition function 8", 2800.0, &[
            (Rotated(Ackley), 10.0, 10.0, 0.0), (Rotated(Griewank), 10.0, 20.0, 100.0),
            (Rotated(Discus), 1e-6, 30.0, 200.0), (Rotated(Rosenbrock), 1.0, 40.0, 300.0),
            (Rotated(HappyCat), 1.0, 50.0, 400.0), (Rotated(Schaffer6), 5e-4, 60.0, 500.0),
        ]),
        composition("Composition function 9", 2900.0, &[
            (HYBRID_5, 1.0, 10.0, 0.0), (HYBRID_6, 1.0, 30.0, 100.0),
            (HYBRID_7, 1.0, 50.0, 200.0),
        ]),
        composition("Composition function 10", 3000.0, &[
            (HYBRID_5, 1.0, 10.0, 0.0), (HYBRID_8, 1.0, 30.0, 100.0),
            (HYBRID_9, 1.0, 50.0, 200.0),
        ]),
    ],
};

#[rustfmt::skip]
pub const CEC_2022: Edition = Edition {
    year: 2022,
    dims: &[10, 20],
    default_dim: 10,
    withdrawn: &[],
    recipes: &[
        single("Zakharov", 300.0, Rotated(Zakharov)),
        single("Rosenbrock", 400.0, Rotated(Rosenbrock)),
        single("Schaffer F7", 600.0, Unrotated(Schaffer7)),
        single("Rastrigin", 800.0, Rotated(Rastrigin)),
        single("Levy", 900.0, Rotated(Levy)),
        single("Hybrid function 1", 1800.0, Hybrid(&[(Cigar, 4), (HgBat, 4), (Rastrigin, 2)])),
        single("Hybrid function 2", 2000.0, Hybrid(&[(HgBat, 1), (Katsuura, 2), (Ackley, 2), (Rastrigin, 2), (Schwefel, 1), (Schaffer7, 2)])),
        single("Hybrid function 3", 2200.0, Hybrid(&[(Katsuura, 3), (HappyCat, 2), (GriewankRosenbrock, 2), (Schwefel, 1), (Ackley, 2)])),
        composition("Composition function 1", 2300.0, &[
            (Rotated(Rosenbrock), 1.0, 10.0, 0.0), (Rotated(Elliptic), 1e-6, 20.0, 200.0),
            (Rotated(Cigar), 1e-26, 30.0, 300.0), (Rotated(Discus), 1e-6, 40.0, 100.0),
            (Unrotated(Elliptic), 1e-6, 50.0, 400.0),
        ]),
        composition("Composition function 2", 2400.0, &[
            (Unrotated(Schwefel), 1.0, 20.0, 0.0), (Rotated(Rastrigin), 1.0, 10.0, 200.0),
            (Rotated(HgBat), 1.0, 10.0, 100.0),
        ]),
        composition("Composition function 3", 2600.0, &[
            (Rotated(Schaffer6), 5e-4, 20.0, 0.0), (Rotated(Schwefel), 1.0, 20.0, 200.0),
            (Rotated(Griewank), 10.0, 30.0, 300.0), (Rotated(Rosenbrock), 1.0, 30.0, 400.0),
            (Rotated(Rastrigin), 10.0, 20.0, 200.0),
        ]),
        composition("Composition function 4", 2700.0, &[
            (Rotated(HgBat), 10.0, 10.0, 0.0), (Rotated(Rastrigin), 10.0, 20.0, 300.0),
            (Rotated(Schwefel), 2.5, 30.0, 500.0), (Rotated(Cigar), 1e-26, 40.0, 100.0),
            (Rotated(Elliptic), 1e-6, 50.0, 400.0), (Rotated(Schaffer6), 5e-4, 60.0, 200.0),
        ]),
    ],
};
