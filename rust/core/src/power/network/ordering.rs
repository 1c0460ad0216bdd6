//! The minimum-degree order of elimination (Tinney and Walker 1967), which keeps a grid's factors sparse.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{InputError, require};

/// Products of blocks in one factorisation. It takes about a second, and the clock is read no oftener.
const MOST_PRODUCTS: usize = 30_000_000;

/// Each node in its turn, followed by the neighbours that it then has. These are cliques of a chordal graph.
pub fn minimum_degree(size: usize, linked: &[(usize, usize)]) -> Result<Vec<Vec<usize>>, InputError> {
    let mut neighbours = vec![Vec::new(); size];
    for &(a, b) in linked {
        link(&mut neighbours[a], a, &[b]);
        link(&mut neighbours[b], b, &[a]);
    }
    let mut queue: BinaryHeap<_> = (0..size).map(|node| Reverse((neighbours[node].len(), node))).collect();
    let (mut cliques, mut is_eliminated, mut products) = (Vec::new(), vec![false; size], 0);
    while let Some(Reverse((degree, node))) = queue.pop() {
        if is_eliminated[node] || degree != neighbours[node].len() {
            continue;
        }
        is_eliminated[node] = true;
        products += degree * degree;
        require!(
            products <= MOST_PRODUCTS,
            "the network is too densely meshed: one factorisation would take over {MOST_PRODUCTS} products"
        );
        let mut clique = std::mem::take(&mut neighbours[node]);
        for &other in &clique {
            neighbours[other].retain(|&next| next != node);
            link(&mut neighbours[other], other, &clique);
            queue.push(Reverse((neighbours[other].len(), other)));
        }
        clique.insert(0, node);
        cliques.push(clique);
    }
    Ok(cliques)
}

/// Adds `others` to the sorted neighbours of `node`.
fn link(neighbours: &mut Vec<usize>, node: usize, others: &[usize]) {
    for &other in others.iter().filter(|&&other| other != node) {
        if let Err(place) = neighbours.binary_search(&other) {
            neighbours.insert(place, other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_go_first_and_a_ring_is_filled_in() {
        let cliques = minimum_degree(5, &[(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 0)]).unwrap();
        assert_eq!(cliques, [vec![4, 0], vec![0, 1, 3], vec![1, 2, 3], vec![2, 3], vec![3]]);
    }
}
