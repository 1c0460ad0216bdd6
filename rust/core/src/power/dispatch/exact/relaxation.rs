//! The Lagrangian bound of one node. At any price λ, `λ demand + Σ min (estimate − λ P)` is a lower bound.

use crate::power::tolerances::LAGRANGIAN_BOUND_MARGIN;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::super::model::sum;
use super::assignment::assign;
use super::balance::Balance;
use super::curve::{Curve, Offer, Underestimate};
use crate::power::unit::Span;

/// Prices tried in one node. A search that needs them all still ends with a valid bound.
const MAX_PRICES: usize = 200;
/// The price is good enough once a better one could close only this share of the way to the cutoff.
const SETTLED: f64 = 1e-3;

/// Whose position a restriction confines.
#[derive(Debug, Clone, Copy)]
pub enum Subject {
    /// A member of a group, by its index there.
    Member(u32),
    /// Whichever member has this rank, counted from the lowest position.
    Rank(u32),
}

/// One side of a branch.
#[derive(Debug, Clone, Copy)]
pub struct Restriction {
    pub group: u32,
    pub subject: Subject,
    pub window: Span,
}

/// A group under restrictions. Ranks with the same window form a class, which takes that many members.
struct Block<'a> {
    members: &'a [usize],
    sizes: Vec<usize>,
    /// For each member, and within it each class.
    pieces: Vec<Vec<Underestimate>>,
}

impl<'a> Block<'a> {
    fn new(members: &'a [usize], restrictions: &[Restriction], curves: &[Curve]) -> Self {
        let meet = |a: Span, b: Span| Span { low: a.low.max(b.low), high: a.high.min(b.high) };
        let mut own = vec![Span::EVERYTHING; members.len()];
        let mut ranked = own.clone();
        for &Restriction { subject, window, .. } in restrictions {
            match subject {
                Subject::Member(member) => own[member as usize] = meet(own[member as usize], window),
                Subject::Rank(rank) => {
                    ranked[..=rank as usize]
                        .iter_mut()
                        .for_each(|lower| lower.high = lower.high.min(window.high));
                    ranked[rank as usize..]
                        .iter_mut()
                        .for_each(|upper| upper.low = upper.low.max(window.low));
                }
            }
        }
        let classes: Vec<&[Span]> = ranked.chunk_by(|a, b| a == b).collect();
        let mut pieces = Vec::with_capacity(members.len() * classes.len());
        for (&unit, &own) in members.iter().zip(&own) {
            pieces.extend(classes.iter().map(|class| curves[unit].pieces_within(meet(own, class[0]))));
        }
        Self { members, sizes: classes.iter().map(|class| class.len()).collect(), pieces }
    }
}

/// What all units offer at one price.
#[derive(Debug)]
pub struct Response {
    pub price: f64,
    pub offers: Vec<Offer>,
    /// The lower bound that this price proves.
    pub bound: f64,
    /// What the offers leave of the demand, which is the bound's derivative by the price.
    pub shortfall: f64,
    /// The MW more that the offers deliver per unit of price.
    elasticity: f64,
}

/// Two responses around the best price, and the share of the upper one that balances them.
#[derive(Debug, Clone)]
pub struct Clearing {
    pub lower: Rc<Response>,
    pub upper: Rc<Response>,
    pub share: f64,
}

impl Clearing {
    /// The response with the better bound.
    pub fn best(&self) -> &Rc<Response> {
        if self.lower.bound > self.upper.bound { &self.lower } else { &self.upper }
    }

    /// Each response with its weight.
    pub fn parts(&self) -> [(&Response, f64); 2] {
        [(&self.lower, 1.0 - self.share), (&self.upper, self.share)]
    }
}

/// When a price search may stop.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    /// A bound this high settles the node.
    pub cutoff: f64,
    /// In the objective's units.
    pub value: f64,
    /// In MW.
    pub balance: f64,
    /// The first step of the price.
    pub step: f64,
}

/// The dispatches that a node allows, with the balance priced instead of enforced.
pub struct Relaxation<'a> {
    curves: &'a [Curve],
    blocks: Vec<Block<'a>>,
    is_restricted: Vec<bool>,
}

impl<'a> Relaxation<'a> {
    pub fn new(curves: &'a [Curve], groups: &'a [Vec<usize>], restrictions: &[Restriction]) -> Self {
        let mut by_group: BTreeMap<u32, Vec<Restriction>> = BTreeMap::new();
        for restriction in restrictions {
            by_group.entry(restriction.group).or_default().push(*restriction);
        }
        let blocks: Vec<Block> =
            by_group.iter().map(|(&group, own)| Block::new(&groups[group as usize], own, curves)).collect();
        let mut is_restricted = vec![false; curves.len()];
        blocks.iter().flat_map(|block| block.members).for_each(|&unit| is_restricted[unit] = true);
        Self { curves, blocks, is_restricted }
    }

    /// The lowest and highest output left to each unit.
    pub fn spans(&self) -> Vec<Span> {
        let extent = |lists: &[Vec<Underestimate>]| {
            let nothing = Span { low: f64::INFINITY, high: f64::NEG_INFINITY };
            let spans = lists.iter().flatten().map(|piece| piece.span);
            spans.fold(nothing, |a, b| Span { low: a.low.min(b.low), high: a.high.max(b.high) })
        };
        let mut spans: Vec<Span> =
            self.curves.iter().map(|c| extent(std::slice::from_ref(&c.pieces))).collect();
        for block in &self.blocks {
            for (&unit, lists) in block.members.iter().zip(block.pieces.chunks(block.sizes.len())) {
                spans[unit] = extent(lists);
            }
        }
        spans
    }

    /// `None` if the restrictions leave some unit no output.
    pub fn respond(&self, balance: &Balance, price: f64) -> Option<Response> {
        let side = balance.side(price);
        let offer = |unit: usize, pieces: &[Underestimate]| {
            self.curves[unit].best_offer(pieces, side.payment(unit, price))
        };
        let mut offers: Vec<Offer> = (self.curves.iter().zip(&self.is_restricted).enumerate())
            .map(
                |(unit, (curve, &restricted))| {
                    if restricted { Offer::NONE } else { offer(unit, &curve.pieces) }
                },
            )
            .collect();
        for block in &self.blocks {
            let classes = block.sizes.len();
            let options = block
                .pieces
                .iter()
                .enumerate()
                .map(|(at, pieces)| offer(block.members[at / classes], pieces));
            if classes == 1 {
                block.members.iter().zip(options).for_each(|(&unit, option)| offers[unit] = option);
                continue;
            }
            let options: Vec<Offer> = options.collect();
            let nets: Vec<f64> = options.iter().map(|option| option.net).collect();
            for (member, class) in assign(&nets, &block.sizes)?.into_iter().enumerate() {
                offers[block.members[member]] = options[member * classes + class];
            }
        }
        if offers.iter().any(|offer| offer.net == f64::INFINITY) {
            return None;
        }
        let each = || offers.iter().enumerate();
        let shortfall = side.need - sum(each().map(|(unit, offer)| side.delivered(unit, offer.output)));
        let elasticity = (each().filter(|(_, offer)| offer.net_curvature > 0.0))
            .map(|(unit, offer)| {
                let delivery = side.delivery(unit, offer.output);
                delivery * delivery / offer.net_curvature
            })
            .sum();
        let mut terms = 0.0;
        let tallied =
            offers.iter().inspect(|offer| terms += offer.estimate.abs() + (price * offer.output).abs());
        let bound =
            sum(tallied.map(|offer| offer.estimate)) + price * shortfall - LAGRANGIAN_BOUND_MARGIN * terms;
        Some(Response { price, offers, bound, shortfall, elasticity })
    }

    /// Searches from `price` for the best bound. The error is a bound that settles the node.
    ///
    /// The bound is concave in the price. Newton's step finds a smooth summit; where offers jump, the
    /// summit is a corner, and the crossing of the tangents on its two sides finds it.
    pub fn clear(&self, balance: &Balance, mut price: f64, precision: Precision) -> Result<Clearing, f64> {
        let (mut lower, mut upper): (Option<Rc<Response>>, Option<Rc<Response>>) = (None, None);
        let (mut step, mut proven) = (precision.step, f64::NEG_INFINITY);
        for attempt in 1..=MAX_PRICES {
            let response = Rc::new(self.respond(balance, price).ok_or(f64::INFINITY)?);
            proven = proven.max(response.bound);
            // At a vast price even a mismatch within the tolerance spoils the bound, so the search goes on.
            if response.shortfall.abs() <= precision.balance && price * response.shortfall >= -precision.value
            {
                return Ok(Clearing { lower: response.clone(), upper: response, share: 0.0 });
            }
            if proven >= precision.cutoff {
                break;
            }
            let newton = price + response.shortfall / response.elasticity;
            let direction = response.shortfall.signum();
            *(if direction > 0.0 { &mut lower } else { &mut upper }) = Some(response);
            let (Some(low), Some(high)) = (&lower, &upper) else {
                let reach = price + direction * step;
                price = if attempt % 4 != 0 && (newton - price).abs() < step { newton } else { reach };
                step *= 4.0;
                continue;
            };
            let (width, fall) = (high.price - low.price, low.shortfall - high.shortfall);
            let offset = (high.bound - low.bound - high.shortfall * width) / fall;
            let (crossing, summit) = (low.price + offset, low.bound + low.shortfall * offset);
            let is_inside = |price: f64| low.price < price && price < high.price;
            let negligible = precision.value.max(SETTLED * (precision.cutoff - proven));
            if summit - proven <= negligible || !is_inside(crossing) || attempt == MAX_PRICES {
                return Ok(Clearing { lower: low.clone(), upper: high.clone(), share: low.shortfall / fall });
            }
            price = if attempt % 4 != 0 && is_inside(newton) { newton } else { crossing };
        }
        Err(proven)
    }
}
