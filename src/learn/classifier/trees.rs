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

pub struct Grower<'a> {
    pub rows: ArrayView2<'a, f64>,
    pub labels: &'a [usize],
    pub classes: usize,
    pub tried: usize,
}

impl Grower<'_> {
    /// Splits until every leaf is pure or cannot be split.
    pub fn grow(&self, sample: Vec<usize>, rng: &mut Generator) -> Tree {
        // Each part still to be grown, and the branch whose upper side it is.
        let (mut nodes, mut pending) = (Vec::new(), vec![(sample, None)]);
        while let Some((members, parent)) = pending.pop() {
            let at = nodes.len();
            if let Some(Node::Branch(_, _, above)) = parent.map(|parent: usize| &mut nodes[parent])
            {
                *above = at;
            }
            let mut counts = vec![0.0; self.classes];
            members
                .iter()
                .for_each(|&row| counts[self.labels[row]] += 1.0);
            let is_pure = counts.contains(&(members.len() as f64));
            match (!is_pure)
                .then(|| self.best_split(&members, &counts, rng))
                .flatten()
            {
                // Identical rows may differ in class; a random one keeps the votes in proportion.
                None => nodes.push(Node::Leaf(
                    self.labels[members[rng.random_range(0..members.len())]],
                )),
                Some((input, threshold)) => {
                    let (above, below) = members
                        .iter()
                        .partition(|&&row| self.rows[[row, input]] > threshold);
                    nodes.push(Node::Branch(input, threshold, 0));
                    pending.extend([(above, Some(at)), (below, None)]);
                }
            }
        }
        Tree(nodes)
    }

    /// The split of least Gini impurity, which is the one with the largest Σn²/N over its sides.
    fn best_split(
        &self,
        members: &[usize],
        counts: &[f64],
        rng: &mut Generator,
    ) -> Option<(usize, f64)> {
        let mut inputs: Vec<_> = (0..self.rows.ncols()).collect();
        inputs.shuffle(rng);
        let (mut best, mut best_purity) = (None, 0.0);
        for (tried, &input) in inputs.iter().enumerate() {
            if tried >= self.tried && best.is_some() {
                break;
            }
            let mut values: Vec<_> = members
                .iter()
                .map(|&row| (self.rows[[row, input]], self.labels[row]))
                .collect();
            values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let (mut below, mut squares) = (
                vec![0.0; self.classes],
                [0.0, counts.iter().map(|n| n * n).sum()],
            );
            for (i, pair) in values.windows(2).enumerate() {
                let ((low, class), high) = (pair[0], pair[1].0);
                squares = [
                    squares[0] + 2.0 * below[class] + 1.0,
                    squares[1] - 2.0 * (counts[class] - below[class]) + 1.0,
                ];
                below[class] += 1.0;
                let purity =
                    squares[0] / (i + 1) as f64 + squares[1] / (values.len() - i - 1) as f64;
                if low < high && purity > best_purity {
                    (best, best_purity) = (
                        Some((input, low.midpoint(high).min(high.next_down()))),
                        purity,
                    );
                }
            }
        }
        best
    }
}
