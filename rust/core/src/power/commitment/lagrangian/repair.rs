//! Makes a schedule that nearly balances do so exactly, without a programme.

use super::single_unit::State;
use super::{Hour, Lagrangian, Schedule};
use crate::power::tolerances::CANDIDATE_MW;
use crate::power::unit::Span;

impl Lagrangian {
    /// The repaired schedule, if it then keeps every rule.
    pub(super) fn repaired(&self, states: &[Vec<State>]) -> Option<Schedule> {
        let mut states = states.to_vec();
        for (t, hour) in self.hours.iter().enumerate() {
            self.repair_hour(&mut states, t, hour)?;
        }
        let mut rows: Vec<_> = self.positions.iter().zip(&states).collect();
        rows.sort_by_key(|row| row.0);
        let (on, output) = rows.iter().flat_map(|row| row.1).map(|state| (state.is_on, state.output)).unzip();
        Some(Schedule { on, output, objective: self.objective(&states) })
    }

    /// Moves outputs, the cheapest first, within the ramps to the hours on either side.
    fn repair_hour(&self, states: &mut [Vec<State>], t: usize, hour: &Hour) -> Option<()> {
        let output: f64 = states.iter().map(|own| own[t].output).sum();
        let ceiling: f64 = self.units.iter().zip(&*states).map(|(unit, own)| unit.ceiling(own, t)).sum();
        let allowed = Span { high: hour.supply.high.min(ceiling - hour.reserve), ..hour.supply };
        if allowed.width() < -CANDIDATE_MW {
            return None;
        }
        let mut wanted = output.min(allowed.high).max(allowed.low) - output;
        if wanted == 0.0 {
            return Some(());
        }
        let mut moves = Vec::new();
        for (i, (unit, own)) in
            self.units.iter().zip(&*states).enumerate().filter(|(_, (_, own))| own[t].is_on)
        {
            let (from, window) = (own[t].output, unit.window(own, t));
            let to = window.nearest(from + wanted);
            if (to - from) * wanted > 0.0 {
                let cost = &unit.member.unit;
                moves.push(((cost.cost(to) - cost.cost(from)) / (to - from).abs(), i, window));
            }
        }
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, i, window) in moves {
            let output = &mut states[i][t].output;
            let to = window.nearest(*output + wanted);
            wanted -= to - std::mem::replace(output, to);
            if wanted.abs() <= CANDIDATE_MW {
                break;
            }
        }
        (wanted.abs() <= CANDIDATE_MW).then_some(())
    }

    fn objective(&self, states: &[Vec<State>]) -> f64 {
        let revenue = |own: &[State]| -> f64 {
            own.iter().zip(&self.hours).map(|(state, hour)| hour.price * state.output).sum()
        };
        self.units.iter().zip(states).map(|(unit, own)| unit.cost(own) - revenue(own)).sum()
    }
}
