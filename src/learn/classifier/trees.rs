//! A bag of classification trees, as in Breiman's random forest.

use crate::model::classifier::{Node, Tree};
use crate::progress::Task;
use crate::quantity::{Generator, Seed};
use ndarray::ArrayView2;
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// Each tree grows on a bootstrap sample, and tries √d of the d inputs at each split.
pub fn bag(
    rows: ArrayView2<f64>,
    labels: &[usize],
    classes: usize,
    count: usize,
    seed: Seed,
    task: &dyn Task,
) -> Vec<Tree> {
    let grower = Grower {
        rows: rows.view(),
        labels,
        classes,
        tried: rows.ncols().isqrt(),
    };
    let tree = |index: usize| {
        let mut rng = seed.nth(index).generator();
        let sample = (0..labels.len())
            .map(|_| rng.random_range(0..labels.len()))
            .collect();
        let tree = grower.grow(sample, &mut rng);
        task.advance(1);
        tree
    };
    (0..count).into_par_iter().map(tree).collect()
}

#[derive(Debug)]
pub struct Grower<'a> {
    pub rows: ArrayView2<'a, f64>,
    pub labels: &'a [usize],
    pub classes: usize,
    /// The number of inputs that are tried at each split.
    pub tried: usize,
}

/// Rows whose part of the tree is still to be grown.
#[derive(Debug)]
struct Pending {
    members: Vec<usize>,
    /// The branch whose upper side they are, which must be told where they start.
    upper_side_of: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Split {
    input: usize,
    threshold: f64,
    /// Σn²/N summed over both sides, where a side has N rows and n of each class. The larger it
    /// is, the less is the Gini impurity.
    purity: f64,
}

impl Grower<'_> {
    /// Splits until every leaf is pure or cannot be split.
    pub fn grow(&self, sample: Vec<usize>, rng: &mut Generator) -> Tree {
        let mut nodes = Vec::new();
        let mut pending = vec![Pending {
            members: sample,
            upper_side_of: None,
        }];
        while let Some(part) = pending.pop() {
            let at = nodes.len();
            if let Some(parent) = part.upper_side_of
                && let Node::Branch(_, _, above) = &mut nodes[parent]
            {
                *above = at;
            }
            let members = part.members;
            let Some(split) = self.best_split(&members, rng) else {
                // Identical rows may differ in class; a random one keeps the votes in proportion.
                let row = members[rng.random_range(0..members.len())];
                nodes.push(Node::Leaf(self.labels[row]));
                continue;
            };
            let is_above = |row: &&usize| self.rows[[**row, split.input]] > split.threshold;
            let (above, below) = members.iter().partition(is_above);
            nodes.push(Node::Branch(split.input, split.threshold, 0));
            pending.push(Pending {
                members: above,
                upper_side_of: Some(at),
            });
            pending.push(Pending {
                members: below,
                upper_side_of: None,
            });
        }
        Tree(nodes)
    }

    /// The purest split on some random inputs. None if the rows are of one class, or identical.
    fn best_split(&self, members: &[usize], rng: &mut Generator) -> Option<Split> {
        let mut counts = vec![0.0; self.classes];
        for &row in members {
            counts[self.labels[row]] += 1.0;
        }
        if counts.contains(&(members.len() as f64)) {
            return None;
        }
        let mut inputs: Vec<_> = (0..self.rows.ncols()).collect();
        inputs.shuffle(rng);
        let mut best: Option<Split> = None;
        for (tried, &input) in inputs.iter().enumerate() {
            if tried >= self.tried && best.is_some() {
                break;
            }
            let to_beat = best.map_or(0.0, |split| split.purity);
            best = self.split_on(input, members, &counts, to_beat).or(best);
        }
        best
    }

    /// The purest split on one input, if its purity exceeds `to_beat`. `counts` are the members of
    /// each class.
    fn split_on(
        &self,
        input: usize,
        members: &[usize],
        counts: &[f64],
        mut to_beat: f64,
    ) -> Option<Split> {
        let mut values: Vec<_> = members
            .iter()
            .map(|&row| (self.rows[[row, input]], self.labels[row]))
            .collect();
        values.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut below = vec![0.0; self.classes];
        let mut squares_below = 0.0;
        let mut squares_above: f64 = counts.iter().map(|n| n * n).sum();
        let mut best = None;
        for (i, pair) in values.windows(2).enumerate() {
            let (low, class) = pair[0];
            let (high, _) = pair[1];
            // One row moves from above to below, and (n ± 1)² = n² ± 2n + 1.
            squares_below = squares_below + 2.0 * below[class] + 1.0;
            squares_above = squares_above - 2.0 * (counts[class] - below[class]) + 1.0;
            below[class] += 1.0;
            let purity =
                squares_below / (i + 1) as f64 + squares_above / (values.len() - i - 1) as f64;
            if low < high && purity > to_beat {
                // The midpoint of neighbouring doubles can round up to the higher.
                let threshold = low.midpoint(high).min(high.next_down());
                best = Some(Split {
                    input,
                    threshold,
                    purity,
                });
                to_beat = purity;
            }
        }
        best
    }
}
