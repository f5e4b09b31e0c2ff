//! Grows one tree on residuals, always splitting the leaf that gains most.

use super::bins::{Bins, MISSING};
use crate::model::tree_sum::{Cut, Tree, Visit, partition};
use std::ops::{Add, Sub};

/// Some rows' residuals. The count is a float, so that one instruction adds both.
#[derive(Debug, Clone, Copy, Default)]
struct Total {
    sum: f64,
    count: f64,
}

impl Total {
    /// How much of the sum of squares the rows' mean explains.
    fn explained(self) -> f64 {
        self.sum * self.sum / self.count
    }
}

impl Add for Total {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            count: self.count + other.count,
        }
    }
}

impl Sub for Total {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            sum: self.sum - other.sum,
            count: self.count - other.count,
        }
    }
}

/// One input's totals, by bin.
type Histogram = [Total; MISSING as usize + 1];

/// Memory for histograms that earlier trees are done with. With many inputs and few rows, getting
/// it from the system for each tree would take longer than growing the tree.
#[derive(Debug, Default)]
pub struct Spare(Vec<Vec<Histogram>>);

#[derive(Debug, Clone, Copy)]
struct Split {
    input: usize,
    /// The highest bin of the lower side.
    bin: u8,
    missing_is_above: bool,
    below: Total,
    gain: f64,
}

#[derive(Debug)]
struct Leaf {
    visit: Visit,
    total: Total,
    /// One for each input that is tried.
    histograms: Vec<Histogram>,
    best: Option<Split>,
}

impl Leaf {
    fn gain(&self) -> f64 {
        self.best.map_or(0.0, |split| split.gain)
    }
}

#[derive(Debug)]
pub struct Grower<'a> {
    pub bins: &'a Bins,
    /// Those that this tree may split, in rising order.
    pub inputs: &'a [usize],
    pub leaves: usize,
    pub min_leaf: usize,
    pub learning_rate: f64,
    pub spare: &'a mut Spare,
}

impl Grower<'_> {
    /// Also takes the tree's values from the residuals.
    pub fn grow(&mut self, residuals: &mut [f64]) -> Tree {
        let mut tree = Tree::new();
        let mut order: Vec<_> = (0..residuals.len() as u32).collect();
        let all = Total {
            sum: residuals.iter().sum(),
            count: residuals.len() as f64,
        };
        let histograms = self.histograms(&order, residuals);
        let mut leaves = vec![self.leaf(Visit::root(order.len()), all, histograms)];
        while leaves.len() < self.leaves {
            let by_gain = |&a: &usize, &b: &usize| leaves[a].gain().total_cmp(&leaves[b].gain());
            let best = (0..leaves.len()).max_by(by_gain).unwrap_or(0);
            let Some(split) = leaves[best].best else {
                break;
            };
            let parent = leaves.swap_remove(best);
            leaves.extend(self.children(parent, split, &mut tree, &mut order, residuals));
        }
        for leaf in leaves {
            let Leaf { visit, total, .. } = leaf;
            self.spare.0.push(leaf.histograms);
            let value = (self.learning_rate * total.sum / total.count) as f32;
            tree.set_leaf(visit.node, value);
            for &row in &order[visit.rows] {
                residuals[row as usize] -= f64::from(value);
            }
        }
        tree
    }

    fn children(
        &mut self,
        parent: Leaf,
        split: Split,
        tree: &mut Tree,
        order: &mut [u32],
        residuals: &[f64],
    ) -> [Leaf; 2] {
        let bins = &self.bins.by_input[split.input];
        let highest_above = MISSING - u8::from(!split.missing_is_above);
        let is_above = |row: usize| (bins[row] > split.bin) & (bins[row] <= highest_above);
        let below = partition(&mut order[parent.visit.rows.clone()], is_above);
        let cut = Cut {
            input: split.input,
            threshold: self.bins.edges[split.input][usize::from(split.bin)],
            missing_is_above: split.missing_is_above,
        };
        let nodes = tree.split(parent.visit.node, cut);
        let [lower, upper] = parent.visit.children(nodes, below);
        let above = parent.total - split.below;
        let [(small, small_total), (large, large_total)] = if split.below.count <= above.count {
            [(lower, split.below), (upper, above)]
        } else {
            [(upper, above), (lower, split.below)]
        };
        // Only the smaller child's rows are counted. The larger has what is left of the parent's.
        let of_small = self.histograms(&order[small.rows.clone()], residuals);
        let mut of_large = parent.histograms;
        let totals = of_large.as_flattened_mut().iter_mut();
        (totals.zip(of_small.as_flattened())).for_each(|(total, &part)| *total = *total - part);
        [
            self.leaf(small, small_total, of_small),
            self.leaf(large, large_total, of_large),
        ]
    }

    fn histograms(&mut self, rows: &[u32], residuals: &[f64]) -> Vec<Histogram> {
        let mut histograms = self.spare.0.pop().unwrap_or_default();
        histograms.clear();
        histograms.resize(self.inputs.len(), [Total::default(); _]);
        let has_all_inputs = self.inputs.len() == self.bins.edges.len();
        for &row in rows {
            let own = Total {
                sum: residuals[row as usize],
                count: 1.0,
            };
            let bins = self.bins.row(row as usize);
            let add = |(histogram, &bin): (&mut Histogram, &u8)| {
                histogram[usize::from(bin)] = histogram[usize::from(bin)] + own;
            };
            if has_all_inputs {
                histograms.iter_mut().zip(bins).for_each(add);
            } else {
                let tried = self.inputs.iter().map(|&input| &bins[input]);
                histograms.iter_mut().zip(tried).for_each(add);
            }
        }
        histograms
    }

    fn leaf(&self, visit: Visit, total: Total, histograms: Vec<Histogram>) -> Leaf {
        let mut best = None;
        if visit.rows.len() >= 2 * self.min_leaf {
            for (&input, histogram) in self.inputs.iter().zip(&histograms) {
                self.improve(&mut best, input, histogram, total, true);
                if histogram[usize::from(MISSING)].count > 0.0 {
                    self.improve(&mut best, input, histogram, total, false);
                }
            }
        }
        Leaf {
            visit,
            total,
            histograms,
            best,
        }
    }

    /// Replaces `best` by this input's best split, if that gains more.
    fn improve(
        &self,
        best: &mut Option<Split>,
        input: usize,
        histogram: &Histogram,
        total: Total,
        missing_is_above: bool,
    ) {
        let least = self.min_leaf as f64;
        let missing = histogram[usize::from(MISSING)];
        let mut below = if missing_is_above {
            Total::default()
        } else {
            missing
        };
        let mut to_beat = total.explained() + best.map_or(0.0, |split| split.gain);
        let bins = &histogram[..self.bins.edges[input].len()];
        for (bin, &own) in bins.iter().enumerate() {
            below = below + own;
            let above = total - below;
            if above.count < least {
                break;
            }
            // The test is multiplied by both counts, which spares two divisions in every bin.
            let weighted = below.sum.powi(2) * above.count + above.sum.powi(2) * below.count;
            if weighted > to_beat * below.count * above.count && below.count >= least {
                to_beat = below.explained() + above.explained();
                *best = Some(Split {
                    input,
                    bin: bin as u8,
                    // Where training saw no missing value, one goes the way of most rows.
                    missing_is_above: missing_is_above
                        && (missing.count > 0.0 || above.count > below.count),
                    below,
                    gain: to_beat - total.explained(),
                });
            }
        }
    }
}
