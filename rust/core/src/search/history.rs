//! The record of improvements, thinned so that its length grows with the logarithm of the budget.

/// Of the improvements within this factor in evaluations, only the last is kept.
const RESOLUTION: f64 = 1.03;

#[derive(Default)]
pub(super) struct History {
    /// Evaluations and best value.
    pub rows: Vec<[f64; 2]>,
    open_until: f64,
}

impl History {
    #[inline]
    pub fn record(&mut self, evaluations: u64, value: f64) {
        let row = [evaluations as f64, value];
        match self.rows.last_mut() {
            Some(last) if row[0] <= self.open_until => *last = row,
            _ => {
                self.rows.push(row);
                self.open_until = row[0] * RESOLUTION;
            }
        }
    }
}
