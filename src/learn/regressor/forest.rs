//! A forest of extremely randomised trees. Each tree sees all rows, and a branch takes the best of
//! one random threshold for each input. Their mean has far smaller steps than a bagged forest's.

use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::error::counted;
use crate::model::tree_sum::{Column, Cut, Tree, TreeSum, Visit, partition};
use crate::progress::Task;
use crate::quantity::rounding::stated_percent;
use crate::quantity::{Generator, statistics};
use crate::setting::{Count, Number, keys};
use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;
use std::ops::Bound;

const USUAL_TREES: usize = 100;
/// By default a leaf has one row for each so many, which keeps a saved forest within about 15 MB.
const ROWS_PER_LEAF_ROW: usize = 8000;
/// A node needs this many rows beyond two least leaves, or a random cut seldom gives both enough.
const SPARE_ROWS: usize = 2;
/// By default all inputs are tried up to this number, and beyond it as many or a fifth.
const ALL_INPUTS_UP_TO: usize = 50;
const SHARE_OF_MANY_INPUTS: f64 = 0.2;

const SHARE: Number = Number {
    low: Bound::Excluded(0.0),
    high: Bound::Included(1.0),
    wanted: "a share above 0 and up to 1",
};

keys! {
    KEYS:
    /// The number of trees; for boosting, the most
    pub TREES: usize = "trees", Count::between(1, 100_000);
    /// The fewest training rows in a tree's leaf
    pub MIN_LEAF: usize = "min_leaf", Count::between(1, 1_000_000);
    /// The share of the inputs that a forest tries at each branch, or boosting in each tree
    pub INPUT_SHARE: f64 = "input_share", SHARE;
}

/// What a forest and boosting both state about their trees.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct TreeSettings {
    pub min_leaf: Option<usize>,
    pub input_share: Option<f64>,
}

impl TreeSettings {
    pub fn read(stated: &Stated) -> Result<Self> {
        Ok(Self {
            min_leaf: stated.read(&MIN_LEAF)?,
            input_share: stated.read(&INPUT_SHARE)?,
        })
    }

    /// How many of `inputs` are tried at a time.
    pub fn tried(self, inputs: usize) -> usize {
        let share_of = |share: f64| (share * inputs as f64).ceil() as usize;
        let usual = share_of(SHARE_OF_MANY_INPUTS).max(ALL_INPUTS_UP_TO);
        self.input_share.map_or(usual, share_of).min(inputs)
    }

    /// Those that are stated, each after a comma.
    pub fn describe(self) -> String {
        let leaves = self.min_leaf.map(|rows| format!(", least leaf {rows}"));
        let share = self.input_share.map(stated_percent);
        let inputs = share.map(|share| format!(", {share} of the inputs"));
        leaves.into_iter().chain(inputs).collect()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ForestSettings {
    pub trees: usize,
    #[serde(flatten)]
    pub each: TreeSettings,
}

impl Default for ForestSettings {
    fn default() -> Self {
        Self {
            trees: USUAL_TREES,
            each: TreeSettings::default(),
        }
    }
}

fn recipes(stated: &Stated) -> Result<Vec<Recipe>> {
    let settings = ForestSettings {
        trees: stated.read(&TREES)?.unwrap_or(USUAL_TREES),
        each: TreeSettings::read(stated)?,
    };
    Ok(vec![settings.into()])
}

impl Learner for ForestSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "forest",
        noun: "a forest",
        model_keys: KEYS,
        training_keys: &[],
        searched: KEYS,
        recipes,
    }];

    type Fitted = TreeSum;
    const FORM: &str = "trees";

    fn describe(&self) -> String {
        let trees = counted(self.trees, "tree");
        format!("forest of {trees}{}", self.each.describe())
    }

    fn members(&self) -> usize {
        self.trees
    }

    fn takes_missing(&self) -> bool {
        true
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<TreeSum>> {
        let inputs = problem.scaled_inputs(problem.training);
        let targets = problem.scaled_targets(problem.training);
        let offset = statistics::mean(&targets);
        let usual_leaf = targets.len().div_ceil(ROWS_PER_LEAF_ROW);
        let grower = Grower {
            columns: Column::all_of(inputs.view()),
            targets: targets.iter().map(|target| target - offset).collect(),
            min_leaf: self.each.min_leaf.unwrap_or(usual_leaf),
            tried: self.each.tried(inputs.ncols()),
            weight: 1.0 / self.trees as f64,
        };
        let tree = |index: usize| {
            let tree = grower.grow(&mut problem.seed.nth(index).generator());
            task.advance(1);
            tree
        };
        let trees = (0..self.trees).into_par_iter().map(tree).collect();
        Ok(Trained::at_once(TreeSum { offset, trees }))
    }
}

#[derive(Debug)]
struct Grower {
    columns: Vec<Column>,
    targets: Vec<f64>,
    min_leaf: usize,
    tried: usize,
    /// Of one tree in the forest.
    weight: f64,
}

/// The rows of a node, with their targets in the same order.
#[derive(Debug)]
struct Members<'a> {
    rows: &'a [u32],
    targets: &'a [f64],
    sum: f64,
}

#[derive(Debug, Clone, Copy)]
struct Proposal {
    cut: Cut,
    /// (Σy)²/n summed over both sides. The larger it is, the less is the sum of squared errors.
    merit: f64,
}

impl Grower {
    fn grow(&self, rng: &mut Generator) -> Tree {
        let mut tree = Tree::new();
        let mut order: Vec<_> = (0..self.targets.len() as u32).collect();
        let mut inputs: Vec<_> = (0..self.columns.len()).collect();
        let mut targets = Vec::new();
        let mut values = Vec::new();
        let mut pending = vec![Visit::root(order.len())];
        while let Some(visit) = pending.pop() {
            let rows = &mut order[visit.rows.clone()];
            targets.clear();
            targets.extend(rows.iter().map(|&row| self.targets[row as usize]));
            let members = Members {
                rows,
                targets: &targets,
                sum: targets.iter().sum(),
            };
            let Some(cut) = self.best_cut(&members, &mut inputs, &mut values, rng) else {
                let mean = members.sum / targets.len() as f64;
                tree.set_leaf(visit.node, (self.weight * mean) as f32);
                continue;
            };
            let column = &self.columns[cut.input].values;
            let below = partition(rows, |row| cut.is_above(column[row]));
            pending.extend(visit.children(tree.split(visit.node, cut), below));
        }
        tree
    }

    /// `values` is room to work in.
    fn best_cut(
        &self,
        members: &Members,
        inputs: &mut [usize],
        values: &mut Vec<f32>,
        rng: &mut Generator,
    ) -> Option<Cut> {
        let is_uniform = members.targets.iter().all(|&y| y == members.targets[0]);
        if is_uniform || members.rows.len() < 2 * self.min_leaf + SPARE_ROWS {
            return None;
        }
        let mut best: Option<Proposal> = None;
        for next in 0..inputs.len() {
            if next >= self.tried && best.is_some() {
                break;
            }
            inputs.swap(next, rng.random_range(next..inputs.len()));
            let column = &self.columns[inputs[next]].values;
            values.clear();
            values.extend(members.rows.iter().map(|&row| column[row as usize]));
            let proposal = self.propose(inputs[next], values, members, rng);
            let to_beat = best.map_or(f64::NEG_INFINITY, |best| best.merit);
            best = proposal.filter(|new| new.merit > to_beat).or(best);
        }
        best.map(|best| best.cut)
    }

    /// A random cut of one input, if it leaves enough rows on both sides.
    fn propose(
        &self,
        input: usize,
        values: &[f32],
        members: &Members,
        rng: &mut Generator,
    ) -> Option<Proposal> {
        let lowest = values.iter().copied().fold(f32::INFINITY, f32::min);
        let highest = values.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        let has_missing = values.iter().any(|value| value.is_nan());
        // That a value is missing may say more than the values that are there.
        let parts_missing = has_missing && (lowest >= highest || rng.random_ratio(1, 3));
        let threshold = if parts_missing {
            Cut::ABOVE_ALL
        } else if lowest < highest {
            lowest + rng.random::<f32>() * (highest - lowest)
        } else {
            return None;
        };
        let mut cut = Cut {
            input,
            threshold,
            missing_is_above: parts_missing || (has_missing && rng.random()),
        };
        let mut above = 0;
        let mut sum_above = 0.0;
        for (&value, target) in values.iter().zip(members.targets) {
            let is_above = u8::from(cut.is_above(value));
            above += usize::from(is_above);
            sum_above += f64::from(is_above) * target;
        }
        let below = values.len() - above;
        if !has_missing {
            cut.missing_is_above = above > below;
        }
        let sum_below = members.sum - sum_above;
        (above.min(below) >= self.min_leaf).then(|| Proposal {
            cut,
            merit: sum_above.powi(2) / above as f64 + sum_below.powi(2) / below as f64,
        })
    }
}
