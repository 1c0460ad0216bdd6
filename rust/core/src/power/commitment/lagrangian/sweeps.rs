//! From prices to a schedule: Gauss-Seidel sweeps over the units, under an augmented Lagrangian whose weights
//! grow until the coupling rows hold. Its values are no bounds, and a failure proves nothing.

use super::convex::Bid;
use super::single_unit::{Payment, State, Workspace};
use super::{Hour, Lagrangian, Prices, Schedule, StopTest, Totals, add_states};
use crate::power::tolerances::CANDIDATE_MW;
use crate::random::Rng;

const MOST_SWEEPS: usize = 200;
/// As a share of the usual unit: a balance that is missed by less is left to the repair.
const NEARLY_BALANCED: f64 = 1e-2;
/// As a share of the usual unit. Where ramps limit the reserve, it nears its need from below, so more is asked.
const RESERVE_MARGIN: f64 = 1e-3;
const BALANCE_GROWTH: f64 = 1.03;
const CEILING_GROWTH: f64 = 1.05;

/// How one attempt moves its prices and weights.
#[derive(Debug, Clone, Copy)]
struct Settings {
    /// In usual prices per usual unit.
    first_weight: f64,
    /// Further growth of a weight, where the balance hardly moves or the ceilings are short.
    when_stuck: f64,
    when_short: f64,
    /// Spare ceilings lower their price at this share of the full rate, or units would switch on and off in turn.
    price_decay: f64,
}

impl Settings {
    const FIRST: Self = Self { first_weight: 0.01, when_stuck: 1.2, when_short: 1.2, price_decay: 0.1 };

    /// A new order of the units seldom ends a stall, but other settings do.
    fn drawn(rng: &mut Rng) -> Self {
        Self {
            first_weight: 0.01 * libm::pow(10.0, rng.uniform()),
            when_stuck: rng.between(1.0, 1.2),
            when_short: rng.between(1.0, 1.1),
            price_decay: 0.1 * libm::pow(10.0, rng.uniform()),
        }
    }
}

/// A coupling row in one hour, which is charged `price × shortfall + weight × shortfall² / 2`.
#[derive(Debug, Clone, Copy)]
struct Row {
    price: f64,
    weight: f64,
}

impl Row {
    /// What it pays a unit, while the others leave a `shortfall`.
    fn bid(self, shortfall: f64) -> Bid {
        Bid { price: self.price + self.weight * shortfall, fall: self.weight }
    }
}

/// The two rows of one hour.
#[derive(Debug, Clone, Copy)]
struct Coupling {
    hour: Hour,
    balance: Row,
    ceilings: Row,
    supply: f64,
    /// The shortfall of the balance after the last sweep.
    residual: f64,
}

impl Coupling {
    fn shortfalls(&self, totals: Totals) -> (f64, f64) {
        (self.supply - totals.output, self.supply + self.hour.reserve - totals.ceiling)
    }

    fn payment(&self, others: Totals) -> Payment {
        let (balance, ceilings) = self.shortfalls(others);
        let mut output = self.balance.bid(balance);
        output.price += self.hour.price;
        Payment { output, ceiling: self.ceilings.bid(ceilings), for_being_on: 0.0 }
    }

    /// Takes the supply that the two rows charge least for.
    fn refit_supply(&mut self, totals: Totals) {
        let (balance, ceilings) = (self.balance, self.ceilings);
        let for_balance = totals.output - balance.price / balance.weight;
        let price = ceilings.bid(for_balance + self.hour.reserve - totals.ceiling).price.max(0.0);
        self.supply = self.hour.supply.nearest(for_balance - price / (balance.weight + ceilings.weight));
    }

    /// A step of the method of multipliers.
    fn update(&mut self, totals: Totals, settings: &Settings) {
        let (balance, ceilings) = self.shortfalls(totals);
        self.balance.price += self.balance.weight * balance;
        let rate = if ceilings > 0.0 { 1.0 } else { settings.price_decay };
        self.ceilings.price = (self.ceilings.price + rate * self.ceilings.weight * ceilings).max(0.0);
        self.balance.weight *= BALANCE_GROWTH;
        self.ceilings.weight *= CEILING_GROWTH;
        if (balance - self.residual).abs() < 0.1 * balance.abs() {
            self.balance.weight *= settings.when_stuck;
        }
        if ceilings > CANDIDATE_MW {
            self.ceilings.weight *= settings.when_short;
        }
        self.residual = balance;
    }
}

/// The states of all units, with their sums in each hour.
#[derive(Debug)]
struct Sweeper {
    states: Vec<Vec<State>>,
    totals: Vec<Totals>,
    payments: Vec<Payment>,
    space: Workspace,
}

impl Sweeper {
    /// Solves the units in turn. With `rows`, each is paid by what the others leave short.
    fn sweep(
        &mut self,
        case: &Lagrangian,
        order: &[usize],
        rows: &mut [Coupling],
        stop: StopTest,
    ) -> Option<()> {
        for &i in order {
            if stop() {
                return None;
            }
            rows.iter_mut().zip(&self.totals).for_each(|(row, &totals)| row.refit_supply(totals));
            add_states(&mut self.totals, &self.states[i], -1.0);
            for ((payment, row), &others) in self.payments.iter_mut().zip(&*rows).zip(&self.totals) {
                *payment = row.payment(others);
            }
            case.units[i].solve(&self.payments, &mut self.space, &mut self.states[i])?;
            add_states(&mut self.totals, &self.states[i], 1.0);
        }
        Some(())
    }
}

impl Lagrangian {
    /// The cheapest schedule on the way from these prices, if one is found. Each `attempt` goes another way.
    pub fn find_schedule(&self, prices: &Prices, attempt: u64, stop: StopTest) -> Option<Schedule> {
        let (mut rng, mut order) = (Rng::new(attempt), (0..self.units.len()).collect::<Vec<_>>());
        let settings = if attempt == 0 { Settings::FIRST } else { Settings::drawn(&mut rng) };
        let mut sweeper = Sweeper {
            states: vec![vec![State::default(); self.hours.len()]; self.units.len()],
            totals: vec![Totals::default(); self.hours.len()],
            payments: self.payments(prices),
            space: Workspace::default(),
        };
        sweeper.sweep(self, &order, &mut [], stop)?;
        let mut best = self.repaired(&sweeper.states);
        if prices.are_optimal && best.is_some() {
            return best;
        }
        let mut rows = self.couplings(prices, &settings);
        for _ in 0..MOST_SWEEPS {
            rng.shuffle(&mut order);
            if sweeper.sweep(self, &order, &mut rows, stop).is_none() {
                break;
            }
            for (row, &totals) in rows.iter_mut().zip(&sweeper.totals) {
                row.refit_supply(totals);
                row.update(totals, &settings);
            }
            let Some(found) = self.repaired(&sweeper.states) else { continue };
            if best.as_ref().is_none_or(|best| found.objective < best.objective) {
                best = Some(found);
            }
            if rows.iter().all(|row| row.residual.abs() <= NEARLY_BALANCED * self.usual_mw) {
                break;
            }
        }
        best
    }

    fn couplings(&self, prices: &Prices, settings: &Settings) -> Vec<Coupling> {
        let weight = settings.first_weight * self.usual_price / self.usual_mw;
        let coupling = |(t, &(mut hour)): (usize, &Hour)| {
            if self.strict_ramps && hour.reserve > 0.0 {
                hour.reserve += RESERVE_MARGIN * self.usual_mw;
            }
            let balance = Row { price: prices.energy[t] - prices.reserve[t], weight };
            let ceilings =
                Row { price: prices.reserve[t], weight: if self.seeks_profit { 0.0 } else { weight } };
            Coupling { hour, balance, ceilings, supply: 0.0, residual: 0.0 }
        };
        self.hours.iter().enumerate().map(coupling).collect()
    }
}
