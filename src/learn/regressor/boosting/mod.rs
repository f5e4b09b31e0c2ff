//! Gradient-boosted trees for the squared error, grown leaf by leaf on histograms.

mod bins;
mod grower;

use super::forest::{INPUT_SHARE, MIN_LEAF, TREES, TreeSettings};
use super::mlp::LEARNING_RATE;
use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::error::counted;
use crate::learn::Dataset;
use crate::model::Scale;
use crate::model::tree_sum::{Column, Tree, TreeSum, Walk};
use crate::progress::Task;
use crate::quantity::rounding::number;
use crate::quantity::statistics;
use crate::setting::{Count, keys};
use bins::Bins;
use grower::{Grower, Spare};
use serde::Serialize;

const USUAL_TREES: usize = 2000;
const USUAL_RATE: f64 = 0.05;
/// By default a leaf has one row for each so many, within the two limits below.
const ROWS_PER_LEAF_ROW: usize = 50;
const SMALLEST_USUAL_LEAF: usize = 3;
const LARGEST_USUAL_LEAF: usize = 20;
/// A run ends when trees with rates of this sum have brought no better validation error.
const PATIENCE: f64 = 4.0;

keys! {
    OWN_KEYS:
    /// The most leaves of a boosted tree
    LEAVES: usize = "leaves", Count::between(2, 1024), default 31;
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BoostingSettings {
    /// The most; validation may keep fewer.
    pub trees: usize,
    pub leaves: usize,
    pub learning_rate: f64,
    #[serde(flatten)]
    pub each: TreeSettings,
    /// The number that training kept.
    #[serde(skip)]
    kept: Option<usize>,
}

impl Default for BoostingSettings {
    fn default() -> Self {
        Self {
            trees: USUAL_TREES,
            leaves: (LEAVES.default)(),
            learning_rate: USUAL_RATE,
            each: TreeSettings::default(),
            kept: None,
        }
    }
}

fn recipes(stated: &Stated) -> Result<Vec<Recipe>> {
    let is_a_rate = |rate: f64| 0.0 < rate && rate <= 1.0;
    let rate = (stated.get(&LEARNING_RATE))
        .map(|entry| entry.number_if("above 0 and up to 1 for boosting", is_a_rate));
    let settings = BoostingSettings {
        trees: stated.read(&TREES)?.unwrap_or(USUAL_TREES),
        leaves: stated.read(&LEAVES)?,
        learning_rate: rate.transpose()?.unwrap_or(USUAL_RATE),
        each: TreeSettings::read(stated)?,
        kept: None,
    };
    Ok(vec![settings.into()])
}

impl Learner for BoostingSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "boosting",
        noun: "boosting",
        model_keys: &[&TREES, OWN_KEYS[0], &MIN_LEAF, &INPUT_SHARE],
        training_keys: &[&LEARNING_RATE],
        searched: &[&TREES, &LEAVES, &MIN_LEAF, &INPUT_SHARE, &LEARNING_RATE],
        recipes,
    }];

    type Fitted = TreeSum;
    const FORM: &str = "trees";

    fn describe(&self) -> String {
        let trees = match self.kept {
            Some(kept) => counted(kept, "tree"),
            None => format!("up to {}", counted(self.trees, "tree")),
        };
        format!(
            "boosting of {trees} with {} leaves, rate {}{}",
            self.leaves,
            number(self.learning_rate),
            self.each.describe()
        )
    }

    fn steps(&self, _rows: usize) -> usize {
        self.trees
    }

    fn takes_missing(&self) -> bool {
        true
    }

    fn needs_validation(&self) -> bool {
        true
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<TreeSum>> {
        let inputs = problem.scaled_inputs(problem.training);
        let (rows, width) = inputs.dim();
        let bins = Bins::of(&Column::all_of(inputs.view()));
        let mut residuals = problem.scaled_targets(problem.training);
        let offset = statistics::mean(&residuals);
        residuals.iter_mut().for_each(|target| *target -= offset);
        let usual_leaf = (rows / ROWS_PER_LEAF_ROW).clamp(SMALLEST_USUAL_LEAF, LARGEST_USUAL_LEAF);
        let mut watch = (problem.validation).map(|rows| Watch::new(problem, rows, offset));
        let patience = (PATIENCE / self.learning_rate).ceil() as usize;
        let last = ((problem.steps as f64 * problem.stop_at).round() as usize).max(1);

        let mut trees = Vec::new();
        let mut kept = 0;
        let mut spare = Spare::default();
        while trees.len() < last && trees.len() - kept < patience {
            let mut tried = problem.seed.nth(trees.len()).permutation(width);
            tried.truncate(self.each.tried(width));
            tried.sort_unstable();
            let mut grower = Grower {
                bins: &bins,
                inputs: &tried,
                leaves: self.leaves,
                min_leaf: self.each.min_leaf.unwrap_or(usual_leaf),
                learning_rate: self.learning_rate,
                spare: &mut spare,
            };
            let tree = grower.grow(&mut residuals);
            if watch.as_mut().is_none_or(|watch| watch.improves(&tree)) {
                kept = trees.len() + 1;
            }
            trees.push(tree);
            task.advance(1);
        }
        task.advance(problem.steps.saturating_sub(trees.len()) as u64);
        trees.truncate(kept);
        let trained = Trained {
            kept_at: kept as f64 / problem.steps as f64,
            ..Trained::at_once(TreeSum { offset, trees })
        };
        Ok(trained.settled_as(Self {
            kept: Some(kept),
            ..*self
        }))
    }
}

/// Follows the error on the validation rows as trees are added.
#[derive(Debug)]
struct Watch<'a> {
    walk: Walk,
    references: &'a [f64],
    target: Scale,
    least: f64,
}

impl<'a> Watch<'a> {
    fn new(problem: &Problem, rows: &'a Dataset, offset: f64) -> Self {
        Self {
            walk: Walk::new(problem.scaled_inputs(rows).view(), offset),
            references: &rows.references,
            target: problem.target_scale,
            least: f64::INFINITY,
        }
    }

    /// Whether the error is the least so far, with this tree added.
    fn improves(&mut self, tree: &Tree) -> bool {
        self.walk.add(tree);
        let pairs = self.walk.sums.iter().zip(self.references);
        let squares = pairs.map(|(&sum, reference)| (self.target.invert(sum) - reference).powi(2));
        let error: f64 = squares.sum();
        let is_least = error < self.least;
        self.least = self.least.min(error);
        is_least
    }
}
