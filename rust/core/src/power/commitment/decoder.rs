//! From one gene per hour to a schedule: `on_off` decides who is on, and the dispatcher at what output.

use crate::power::tolerances::NEGLIGIBLE_MW;
use std::sync::Arc;

use super::dispatcher::{Dispatcher, Layout, Outcome};
use super::model::{Aim, Commitment};
use super::on_off::OnOffDecoder;
use super::timetable::Timetable;
use crate::math::{Simd, vectorized};
use crate::search::{Batch, Domain, Flow, Problem, Sense};
use crate::{InputError, require};

/// Decodes genes into schedules, reusing its buffers.
#[derive(Debug, Clone)]
pub struct Decoder {
    layout: Arc<Layout>,
    domain: Domain,
    /// The on-off decisions before any gene is read.
    opening: Arc<OnOffDecoder>,
    on_off: OnOffDecoder,
    dispatcher: Dispatcher,
}

impl Decoder {
    /// A decoder with its own buffers; clones share the case.
    pub fn new(case: Commitment) -> Self {
        let unit_cube = Domain::new(vec![0.0; case.hours()], vec![1.0; case.hours()]);
        let on_off = OnOffDecoder::opening(&case);
        Self {
            domain: match case.market.aim {
                Aim::Profit { .. } => Domain { sense: Sense::Maximize, ..unit_cube },
                Aim::Cost { .. } => Domain { inequalities: 1, ..unit_cube },
            },
            opening: Arc::new(on_off.clone()),
            on_off,
            dispatcher: Dispatcher::new(&case),
            layout: Arc::new(Layout::new(case)),
        }
    }

    /// The case being decoded.
    pub fn case(&self) -> &Commitment {
        &self.layout.case
    }

    /// Decodes one gene per hour.
    pub fn decode(&mut self, genes: &[f64]) -> Outcome {
        self.on_off.commit(&self.layout.case, &self.opening, genes);
        self.dispatch(true)
    }

    /// Dispatches a given commitment, `[unit][hour]` in the caller's order.
    ///
    /// With `ramps` the outputs keep them where they can; without, they are the best that ignore the ramps.
    /// `missed` also counts the limits that this commitment does not let them keep.
    pub fn dispatch_fixed(&mut self, on: &[bool], ramps: bool) -> Result<Outcome, InputError> {
        let case = &self.layout.case;
        require!(
            on.len() == case.size() * case.hours(),
            "a commitment needs a state for every unit and hour"
        );
        let is_on = |i: usize, hour: usize| on[case.positions[i] * case.hours() + hour];
        self.on_off.timetable = Timetable::of(&case.members, case.hours(), is_on);
        let outcome = self.dispatch(ramps);
        Ok(Outcome { missed: outcome.missed + self.overrun(), ..outcome })
    }

    /// The MW by which the last schedule passes the ceiling, or a unit's limits at a start or a stop. The genes
    /// never lead to that, but a commitment from elsewhere may.
    fn overrun(&self) -> f64 {
        let (case, timetable) = (self.case(), &self.on_off.timetable);
        let mut overrun = 0.0;
        for hour in 0..case.hours() {
            let output = &self.dispatcher.output(hour)[..case.size()];
            let mut excess = output.iter().sum::<f64>() - case.market.most_supply[hour];
            for (i, member) in case.members.iter().enumerate().filter(|&(i, _)| timetable.is_on(i, hour)) {
                let was_on = hour
                    .checked_sub(1)
                    .map_or(member.unit.switching.initially_on, |before| timetable.is_on(i, before));
                excess = excess.max(member.unit.limits.distance(output[i]));
                if !was_on {
                    excess = excess.max(output[i] - member.first_hour_limit);
                }
                if hour + 1 < case.hours() && !timetable.is_on(i, hour + 1) {
                    excess = excess.max(output[i] - member.last_hour_limit);
                }
            }
            if excess > NEGLIGIBLE_MW * (1 + case.size()) as f64 {
                overrun += excess;
            }
        }
        overrun
    }

    /// Who is on and at what output in the last schedule, `[unit][hour]` in the caller's order.
    pub fn schedule(&self) -> (Vec<bool>, Vec<f64>) {
        let (size, hours) = (self.case().size(), self.case().hours());
        let (mut on, mut output) = (vec![false; size * hours], vec![0.0; size * hours]);
        for (i, &position) in self.case().positions.iter().enumerate() {
            for hour in 0..hours {
                on[position * hours + hour] = self.on_off.timetable.is_on(i, hour);
                output[position * hours + hour] = self.dispatcher.output(hour)[i];
            }
        }
        (on, output)
    }

    fn dispatch(&mut self, ramps: bool) -> Outcome {
        vectorized!(S => self.dispatch_on::<S>(ramps))
    }

    #[inline(always)]
    pub(super) fn dispatch_on<S: Simd>(&mut self, ramps: bool) -> Outcome {
        self.dispatcher.dispatch::<S>(&self.layout, &self.on_off.timetable, ramps)
    }
}

impl Problem for Decoder {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Flow {
        for (row, genes) in batch.points.rows().enumerate() {
            let outcome = self.decode(genes);
            batch.values[row] = outcome.value;
            if self.domain.inequalities > 0 {
                batch.constraints[row] = outcome.missed;
            }
        }
        Ok(())
    }
}
