//! The symbolic factorisation: where the factors of a matrix in the shape of a grid have entries.
//!
//! Nodes are eliminated in the order of their numbers, without pivoting between them, so it is worked out once.

use std::ops::Range;

/// The entries under the diagonal, numbered column by column.
pub struct Pattern {
    starts: Vec<usize>,
    /// The row of each entry.
    pub rows: Vec<usize>,
}

impl Pattern {
    /// Entries between the `linked` pairs of nodes, and those that elimination fills in.
    pub fn new(size: usize, linked: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut columns = vec![Vec::new(); size];
        linked.filter(|(a, b)| a != b).for_each(|(a, b)| columns[a.min(b)].push(a.max(b)));
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for node in 0..size {
            let mut column = std::mem::take(&mut columns[node]);
            column.sort_unstable();
            column.dedup();
            if let Some((&parent, rest)) = column.split_first() {
                columns[parent].extend(rest);
            }
            rows.extend(column);
            starts.push(rows.len());
        }
        Self { starts, rows }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn column(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    /// The entry between two different nodes that are linked.
    #[inline]
    pub fn entry(&self, a: usize, b: usize) -> usize {
        let column = self.column(a.min(b));
        column.start + self.rows[column].binary_search(&a.max(b)).expect("the nodes are linked")
    }

    /// For each entry below `entry` in a column that ends before `end`, the entry that their product updates.
    #[inline]
    pub fn updates(&self, entry: usize, end: usize) -> impl Iterator<Item = usize> {
        let mut target = self.starts[self.rows[entry]];
        self.rows[entry + 1..end].iter().map(move |&row| {
            while self.rows[target] < row {
                target += 1;
            }
            target
        })
    }
}
