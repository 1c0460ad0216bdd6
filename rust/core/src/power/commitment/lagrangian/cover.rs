//! The cheapest set of units whose capacity covers a need: a knapsack problem, solved by meeting in the middle
//! (Horowitz and Sahni 1974).

use crate::power::tolerances::CANDIDATE_MW;

/// The work doubles with every two units.
pub(super) const MOST_UNITS: usize = 20;

/// All sets of one half of the units. A set is a number with a bit for each unit.
#[derive(Debug, Clone)]
struct Half {
    /// The capacity of each set with the set, the largest first.
    by_capacity: Vec<(f64, usize)>,
    prices: Vec<f64>,
}

impl Half {
    fn new(capacities: &[f64]) -> Self {
        let mut sums = Vec::new();
        sums_of_sets(capacities, &mut sums);
        let mut by_capacity: Vec<(f64, usize)> = sums.iter().copied().zip(0..).collect();
        by_capacity.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { by_capacity, prices: sums }
    }
}

fn sums_of_sets(figures: &[f64], sums: &mut Vec<f64>) {
    sums.resize(1 << figures.len(), 0.0);
    for (bit, figure) in figures.iter().enumerate() {
        let (without, with) = sums.split_at_mut(1 << bit);
        with.iter_mut().zip(without).for_each(|(with, without)| *with = *without + figure);
    }
}

#[derive(Debug, Clone)]
pub(super) struct Covers {
    first: Half,
    second: Half,
}

impl Covers {
    pub fn new(capacities: &[f64]) -> Self {
        let (first, second) = capacities.split_at(capacities.len() / 2);
        Self { first: Half::new(first), second: Half::new(second) }
    }

    /// The least sum of `prices` over a set that covers the `need`, and that set. None if none does.
    pub fn cheapest(&mut self, prices: &[f64], need: f64) -> Option<(f64, usize)> {
        let middle = prices.len() / 2;
        sums_of_sets(&prices[..middle], &mut self.first.prices);
        sums_of_sets(&prices[middle..], &mut self.second.prices);
        let mut partners = self.second.by_capacity.iter().peekable();
        let (mut partner, mut best) = ((f64::INFINITY, 0), (f64::INFINITY, 0));
        // As the first half's capacity grows, ever more sets of the second are large enough.
        for &(capacity, set) in self.first.by_capacity.iter().rev() {
            while let Some(&(_, other)) = partners.next_if(|other| capacity + other.0 >= need - CANDIDATE_MW)
            {
                if self.second.prices[other] < partner.0 {
                    partner = (self.second.prices[other], other);
                }
            }
            if self.first.prices[set] + partner.0 < best.0 {
                best = (self.first.prices[set] + partner.0, set | partner.1 << middle);
            }
        }
        (best.0 < f64::INFINITY).then_some(best)
    }
}
