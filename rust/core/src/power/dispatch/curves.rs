//! The costs or emissions of a fleet, four units at a time.

use std::f64::consts::FRAC_1_PI;

use crate::math::{LANES, Lanes, Pack, Simd};
use crate::power::pack::{Picked, Quadratics, pack};
use crate::power::unit::{Emission, Fuel, Unit};

/// `scale g(rate (P − origin))` for four units.
#[derive(Debug, Clone, Copy, Default)]
struct Bend {
    scale: Pack,
    rate: Pack,
    origin: Pack,
}

impl Bend {
    #[inline(always)]
    fn at<S: Simd>(&self, p: Lanes<S>, g: &impl Fn(Lanes<S>) -> Lanes<S>) -> Lanes<S> {
        g((p - self.origin) * self.rate) * self.scale
    }
}

/// The sum of a smooth part and a bend, for every unit.
#[derive(Debug, Clone)]
pub(super) struct Curves {
    groups: Vec<(Quadratics, Bend)>,
    /// The units with a bend, if they are few and keep their curves. Otherwise any unit may have one.
    bent: Option<Vec<(Picked, Bend)>>,
}

impl Curves {
    /// With each unit on its first fuel.
    pub fn of_costs(units: &[Unit]) -> Self {
        let mut curves = Self::zeros(units.len());
        units.iter().enumerate().for_each(|(index, unit)| curves.set_fuel(index, &unit.fuels[0]));
        let may_bend_later = |unit: &Unit| unit.fuels.len() > 1 && unit.fuels.iter().any(Fuel::has_valves);
        if !units.iter().any(may_bend_later) {
            curves.pick_bent(units.len());
        }
        curves
    }

    pub fn of_emissions(units: &[Unit]) -> Self {
        let mut curves = Self::zeros(units.len());
        for (index, unit) in units.iter().enumerate() {
            let Emission { fixed, linear, quadratic, exp_scale, exp_rate } = unit.emission;
            curves.set(index, [fixed, linear, quadratic, exp_scale, exp_rate, 0.0]);
        }
        curves.pick_bent(units.len());
        curves
    }

    fn zeros(size: usize) -> Self {
        Self { groups: vec![Default::default(); size.div_ceil(LANES)], bent: None }
    }

    #[inline(always)]
    fn set(&mut self, unit: usize, coefficients: [f64; 6]) {
        let (Quadratics { fixed, linear, quadratic }, Bend { scale, rate, origin }) =
            &mut self.groups[unit / LANES];
        for (column, value) in [fixed, linear, quadratic, scale, rate, origin].into_iter().zip(coefficients) {
            column.0[unit % LANES] = value;
        }
    }

    #[inline(always)]
    pub fn set_fuel(&mut self, unit: usize, fuel: &Fuel) {
        let (amplitude, half_turns) = (fuel.valve_amplitude.abs(), fuel.valve_frequency * FRAC_1_PI);
        self.set(unit, [fuel.fixed, fuel.linear, fuel.quadratic, amplitude, half_turns, fuel.valve_origin]);
    }

    fn pick_bent(&mut self, size: usize) {
        let figure =
            |unit: usize, column: fn(&Bend) -> Pack| column(&self.groups[unit / LANES].1).0[unit % LANES];
        let bent: Vec<usize> = (0..size).filter(|&unit| figure(unit, |bend| bend.scale) != 0.0).collect();
        let pick = |four: &[usize]| {
            let each = |column: fn(&Bend) -> Pack| pack(four, |&unit| figure(unit, column));
            (
                Picked::new(four),
                Bend { scale: each(|b| b.scale), rate: each(|b| b.rate), origin: each(|b| b.origin) },
            )
        };
        self.bent = Picked::pays(bent.len(), size).then(|| bent.chunks(LANES).map(pick).collect());
    }

    #[inline(always)]
    pub fn total<S: Simd>(&self, output: &[Lanes<S>], g: impl Fn(Lanes<S>) -> Lanes<S>) -> f64 {
        let mut total = Lanes::ZERO;
        let Some(bent) = &self.bent else {
            for (&p, (smooth, bend)) in output.iter().zip(&self.groups) {
                total += smooth.at(p) + bend.at(p, &g);
            }
            return total.sum();
        };
        for (picked, bend) in bent {
            total += bend.at(picked.read(bytemuck::cast_slice(output)), &g);
        }
        let mut smooth_total = Lanes::ZERO;
        for (&p, (smooth, _)) in output.iter().zip(&self.groups) {
            smooth_total += smooth.at(p);
        }
        (total + smooth_total).sum()
    }
}
