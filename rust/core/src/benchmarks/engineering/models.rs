//! The formulas of the engineering designs. Each gives its objective and writes its limits "left ≤ right" as
//! left/right, so that one tolerance suits all.

use std::f64::consts::{PI, SQRT_2};

use crate::benchmarks::batched::sum;
use crate::math::{Lanes, Simd, square};

#[derive(Clone, Copy)]
pub enum Model {
    /// With the unit in which the two thicknesses are given.
    PressureVessel(f64),
    Spring,
    WeldedBeam(Weld),
    SpeedReducer,
    ThreeBarTruss,
    Cantilever,
    GearTrain,
    TubularColumn,
    IBeam,
    ClutchBrake,
    CarSideImpact,
}

/// The three forms of the welded beam that papers use under one name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weld {
    Coello,
    Misprinted,
    Ragsdell,
}

impl Model {
    #[inline(always)]
    pub fn evaluate<S: Simd>(self, x: &[Lanes<S>], ratios: &mut [Lanes<S>]) -> Lanes<S> {
        match self {
            Self::PressureVessel(unit) => pressure_vessel([unit * x[0], unit * x[1], x[2], x[3]], ratios),
            Self::Spring => spring(named(x), ratios),
            Self::WeldedBeam(form) => welded_beam(form, named(x), ratios),
            Self::SpeedReducer => speed_reducer(named(x), ratios),
            Self::ThreeBarTruss => three_bar_truss(named(x), ratios),
            Self::Cantilever => {
                ratios[0] = sum!((&x, load) in x.iter().zip([61.0, 37.0, 19.0, 7.0, 1.0]) => load / cube(x));
                0.0624 * sum!(&x in x => x)
            }
            Self::GearTrain => square(1.0 / 6.931 - x[1] * x[2] / (x[0] * x[3])),
            Self::TubularColumn => tubular_column(named(x), ratios),
            Self::IBeam => i_beam(named(x), ratios),
            Self::ClutchBrake => clutch_brake([x[0], x[1], 0.5 * x[2], 10.0 * x[3], x[4]], ratios),
            Self::CarSideImpact => car_side_impact(named(x), ratios),
        }
    }
}

#[inline(always)]
fn named<T: Copy, const N: usize>(x: &[T]) -> [T; N] {
    std::array::from_fn(|j| x[j])
}

#[inline(always)]
fn cube<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x * x * x
}

#[inline(always)]
fn pressure_vessel<S: Simd>([shell, head, r, length]: [Lanes<S>; 4], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let volume = PI * r * r * length + 4.0 / 3.0 * PI * cube(r);
    ratios.copy_from_slice(&[0.0193 * r / shell, 0.00954 * r / head, 1_296_000.0 / volume, length / 240.0]);
    0.6224 * shell * r * length + 1.7781 * head * r * r + square(shell) * (3.1661 * length + 19.84 * r)
}

/// In the diameters of the wire, d, and of the coil, and the number of turns.
#[inline(always)]
fn spring<S: Simd>([d, coil, turns]: [Lanes<S>; 3], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    ratios.copy_from_slice(&[
        71785.0 * square(d * d) / (cube(coil) * turns),
        coil * (4.0 * coil - d) / (12566.0 * cube(d) * (coil - d)) + 1.0 / (5108.0 * d * d),
        coil * coil * turns / (140.45 * d),
        (d + coil) / 1.5,
    ]);
    (turns + 2.0) * coil * d * d
}

/// In the weld's thickness h and length l, and the bar's height t and breadth b.
#[inline(always)]
fn welded_beam<S: Simd>(form: Weld, [h, l, t, b]: [Lanes<S>; 4], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    const LOAD: f64 = 6000.0;
    const SPAN: f64 = 14.0;
    const YOUNG: f64 = 30e6;
    const SHEAR: f64 = 12e6;
    let bending = LOAD * SPAN * SPAN * SPAN / YOUNG;
    let (j, k, deflection, modulus) = match form {
        Weld::Coello => (2.0 * SQRT_2, 12.0, 4.0 * bending / (cube(t) * b), YOUNG),
        Weld::Misprinted => (2.0 * SQRT_2, 4.0, 6.0 * bending / (t * t * b), YOUNG),
        Weld::Ragsdell => (SQRT_2, 12.0, 4.0 * bending / (cube(t) * b), (YOUNG * SHEAR).sqrt()),
    };
    let radius = 0.5 * (l * l + square(h + t)).sqrt();
    let polar_moment = j * h * l * (l * l / k + square(h + t) / 4.0);
    let (p, q) = (LOAD / (SQRT_2 * h * l), LOAD * (SPAN + 0.5 * l) * radius / polar_moment);
    let taper = 1.0 - t * ((YOUNG / (4.0 * SHEAR)).sqrt() / (2.0 * SPAN));
    let buckling_load = 4.013 * modulus * t * cube(b) * taper / (6.0 * SPAN * SPAN);
    let bar_cost = 0.04811 * t * b * (SPAN + l);
    ratios.copy_from_slice(&[
        (p * p + p * q * l / radius + q * q).sqrt() / 13600.0,
        6.0 * LOAD * SPAN / (b * t * t) / 30000.0,
        h / b,
        (0.10471 * h * h + bar_cost) / 5.0,
        0.125 / h,
        deflection / 0.25,
        LOAD / buckling_load,
    ]);
    1.10471 * h * h * l + bar_cost
}

/// In the face width b, module m and teeth z, and the shafts' lengths p, q and diameters u, v.
#[inline(always)]
#[expect(clippy::approx_constant, reason = "the published optimum belongs to the rounded π/4")]
fn speed_reducer<S: Simd>([b, m, z, p, q, u, v]: [Lanes<S>; 7], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let pitch = m * z;
    ratios.copy_from_slice(&[
        27.0 / (b * m * pitch),
        397.5 / (b * pitch * pitch),
        1.93 * cube(p) / (pitch * square(u * u)),
        1.93 * cube(q) / (pitch * square(v * v)),
        (square(745.0 * p / pitch) + 16.9e6).sqrt() / (110.0 * cube(u)),
        (square(745.0 * q / pitch) + 157.5e6).sqrt() / (85.0 * cube(v)),
        pitch / 40.0,
        5.0 * m / b,
        b / (12.0 * m),
        (1.5 * u + 1.9) / p,
        (1.1 * v + 1.9) / q,
    ]);
    0.7854 * b * m * m * (3.3333 * z * z + 14.9334 * z - 43.0934) - 1.508 * b * (u * u + v * v)
        + 7.4777 * (cube(u) + cube(v))
        + 0.7854 * (p * u * u + q * v * v)
}

/// In the sections of the outer bars, a, and of the middle one.
#[inline(always)]
fn three_bar_truss<S: Simd>([a, b]: [Lanes<S>; 2], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let stiffness = SQRT_2 * a * a + 2.0 * a * b;
    ratios.copy_from_slice(&[(SQRT_2 * a + b) / stiffness, b / stiffness, 1.0 / (a + SQRT_2 * b)]);
    100.0 * (2.0 * SQRT_2 * a + b)
}

/// In the mean diameter d and the thickness t.
#[inline(always)]
fn tubular_column<S: Simd>([d, t]: [Lanes<S>; 2], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let stress = 2500.0 / (PI * d * t);
    let buckling_stress = PI * PI * 850_000.0 * (d * d + t * t) / (8.0 * 250.0 * 250.0);
    ratios.copy_from_slice(&[stress / 500.0, stress / buckling_stress]);
    9.82 * d * t + 2.0 * d
}

/// In the breadth b, the height h, and the thicknesses of the web, w, and of the flanges, t.
#[inline(always)]
fn i_beam<S: Simd>([b, h, w, t]: [Lanes<S>; 4], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let web = h - 2.0 * t;
    let stress = 180_000.0 * h / (w * cube(web) + 2.0 * b * t * (4.0 * t * t + 3.0 * h * web))
        + 15000.0 * b / (web * cube(w) + 2.0 * t * cube(b));
    ratios.copy_from_slice(&[(2.0 * b * t + w * web) / 300.0, stress / 6.0]);
    5000.0 / (w * cube(web) / 12.0 + b * cube(t) / 6.0 + 2.0 * b * t * square(0.5 * (h - t)))
}

/// In the disks' radii and thickness t (mm), the force (N) and the number of friction surfaces.
#[inline(always)]
fn clutch_brake<S: Simd>(
    [inner, outer, t, force, surfaces]: [Lanes<S>; 5],
    ratios: &mut [Lanes<S>],
) -> Lanes<S> {
    let area = PI * (outer * outer - inner * inner);
    let radius = 2.0 / 3.0 * PI * (cube(outer) - cube(inner)) / area;
    let (pressure, speed) = (force / area, 250.0 * PI * radius / 30000.0);
    let torque = 0.5 * force * surfaces * radius / 1000.0;
    ratios.copy_from_slice(&[
        20.0 / (outer - inner),
        (surfaces + 1.0) * (t + 0.5) / 30.0,
        pressure,
        pressure * speed / 10.0,
        speed / 10.0,
        55.0 * 250.0 * PI / (30.0 * (torque + 3.0)) / 15.0,
        60.0 / torque,
    ]);
    7.8e-6 * area * t * (surfaces + 1.0)
}

/// In seven thicknesses, two choices of material, and the barrier's height and position.
#[inline(always)]
#[rustfmt::skip]
fn car_side_impact<S: Simd>(x: [Lanes<S>; 11], ratios: &mut [Lanes<S>]) -> Lanes<S> {
    let [x1, x2, x3, x4, x5, x6, x7, first_material, second_material, x10, x11] = x;
    let (x8, x9) = (0.192 + 0.153 * first_material, 0.192 + 0.153 * second_material);
    ratios.copy_from_slice(&[
        1.16 - 0.3717 * x2 * x4 - 0.00931 * x2 * x10 - 0.484 * x3 * x9 + 0.01343 * x6 * x10,
        (0.261 - 0.0159 * x1 * x2 - 0.188 * x1 * x8 - 0.019 * x2 * x7 + 0.0144 * x3 * x5 + 0.0008757 * x5 * x10
            + 0.08045 * x6 * x9 + 0.00139 * x8 * x11 + 0.00001575 * x10 * x11) / 0.32,
        (0.214 + 0.00817 * x5 - 0.131 * x1 * x8 - 0.0704 * x1 * x9 + 0.03099 * x2 * x6 - 0.018 * x2 * x7
            + 0.0208 * x3 * x8 + 0.121 * x3 * x9 - 0.00364 * x5 * x6 + 0.0007715 * x5 * x10
            - 0.0005354 * x6 * x10 + 0.00121 * x8 * x11 + 0.00184 * x9 * x10 - 0.02 * x2 * x2) / 0.32,
        (0.74 - 0.61 * x2 - 0.163 * x3 * x8 + 0.001232 * x3 * x10 - 0.166 * x7 * x9 + 0.227 * x2 * x2) / 0.32,
        (28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 0.0207 * x5 * x10 + 6.63 * x6 * x9 - 7.7 * x7 * x8
            + 0.32 * x9 * x10) / 32.0,
        (33.86 + 2.95 * x3 + 0.1792 * x10 - 5.057 * x1 * x2 - 11.0 * x2 * x8 - 0.0215 * x5 * x10
            - 9.98 * x7 * x8 + 22.0 * x8 * x9) / 32.0,
        (46.36 - 9.9 * x2 - 12.9 * x1 * x8 + 0.1107 * x3 * x10) / 32.0,
        (4.72 - 0.5 * x4 - 0.19 * x2 * x3 - 0.0122 * x4 * x10 + 0.009325 * x6 * x10 + 0.000191 * x11 * x11) / 4.0,
        (10.58 - 0.674 * x1 * x2 - 1.95 * x2 * x8 + 0.02054 * x3 * x10 - 0.0198 * x4 * x10
            + 0.028 * x6 * x10) / 9.9,
        (16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6 + 0.0432 * x9 * x10 - 0.0556 * x9 * x11
            - 0.000786 * x11 * x11) / 15.7,
    ]);
    1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 2.73 * x7
}
