//! A sum of regression trees, as boosting and a forest give.

use super::Form;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A node as saved models hold it: the fields of [`Node`] in order, with the flag as 0 or 1.
type SavedNode = (f32, u32, u32, u8);

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "SavedNode", into = "SavedNode")]
pub struct Node {
    /// A leaf's value, or a branch's threshold.
    value: f32,
    /// The child for values up to the threshold; the other is the next node. A leaf has 0.
    lower: u32,
    input: u32,
    missing_is_above: bool,
}

impl From<SavedNode> for Node {
    fn from((value, lower, input, flag): SavedNode) -> Self {
        Self {
            value,
            lower,
            input,
            missing_is_above: flag != 0,
        }
    }
}

impl From<Node> for SavedNode {
    fn from(node: Node) -> Self {
        let flag = node.missing_is_above.into();
        (node.value, node.lower, node.input, flag)
    }
}

/// How a branch divides rows.
#[derive(Debug, Clone, Copy)]
pub struct Cut {
    pub input: usize,
    pub threshold: f32,
    pub missing_is_above: bool,
}

impl Cut {
    /// The threshold that no number exceeds, which parts missing values from all others.
    pub const ABOVE_ALL: f32 = f32::MAX;

    pub fn is_above(self, value: f32) -> bool {
        (value > self.threshold) | (value.is_nan() & self.missing_is_above)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree(Vec<Node>);

impl Tree {
    pub const ROOT: usize = 0;

    /// A tree of one leaf.
    pub fn new() -> Self {
        Self(vec![Node::default()])
    }

    pub fn set_leaf(&mut self, node: usize, value: f32) {
        self.0[node].value = value;
    }

    /// Turns a leaf into a branch, and returns its lower and its upper child.
    pub fn split(&mut self, node: usize, cut: Cut) -> [usize; 2] {
        let lower = self.0.len();
        self.0[node] = Node {
            value: cut.threshold,
            lower: lower as u32,
            input: cut.input as u32,
            missing_is_above: cut.missing_is_above,
        };
        self.0.extend([Node::default(); 2]);
        [lower, lower + 1]
    }

    /// Every branch leads forwards, so a walk always ends.
    fn is_well_formed(&self, inputs: usize) -> bool {
        let fits = |(at, node): (usize, &Node)| {
            let lower = node.lower as usize;
            lower == 0 || (at < lower && lower + 1 < self.0.len() && (node.input as usize) < inputs)
        };
        !self.0.is_empty() && self.0.iter().enumerate().all(fits)
    }
}

/// Moves the rows that are not above to the front, and counts them. It has no branch to mispredict.
pub fn partition(rows: &mut [u32], is_above: impl Fn(usize) -> bool) -> usize {
    let mut below = 0;
    for at in 0..rows.len() {
        let row = rows[at];
        rows.swap(at, below);
        below += usize::from(!is_above(row as usize));
    }
    below
}

/// The values of one input, in the single precision in which trees see them.
#[derive(Debug)]
pub struct Column {
    pub values: Vec<f32>,
    lowest: f32,
    highest: f32,
    has_missing: bool,
}

impl Column {
    pub fn all_of(rows: ArrayView2<f64>) -> Vec<Self> {
        let columns = rows.columns().into_iter();
        columns
            .map(|column| Self::new(column.iter().map(|&value| value as f32).collect()))
            .collect()
    }

    fn new(values: Vec<f32>) -> Self {
        Self {
            lowest: values.iter().copied().fold(f32::INFINITY, f32::min),
            highest: values.iter().copied().fold(f32::NEG_INFINITY, f32::max),
            has_missing: values.iter().any(|value| value.is_nan()),
            values,
        }
    }

    /// How many of `rows` are not above the cut, after they are moved to the front. The draws
    /// about one reading lie on one side of most cuts, and then they need not be looked at.
    fn divide(&self, rows: &mut [u32], cut: Cut) -> usize {
        if !self.has_missing && self.highest <= cut.threshold {
            rows.len()
        } else if !self.has_missing && self.lowest > cut.threshold {
            0
        } else {
            partition(rows, |row| cut.is_above(self.values[row]))
        }
    }
}

/// Rows that go down trees together, with the sum of the leaves that each has reached.
#[derive(Debug)]
pub struct Walk {
    columns: Vec<Column>,
    order: Vec<u32>,
    pending: Vec<Visit>,
    pub sums: Vec<f64>,
}

/// A node, and the part of the order that has reached it.
#[derive(Debug)]
pub struct Visit {
    pub node: usize,
    pub rows: Range<usize>,
}

impl Visit {
    pub fn root(count: usize) -> Self {
        Self {
            node: Tree::ROOT,
            rows: 0..count,
        }
    }

    /// The visits of a branch's two children, if the first `below` rows go to the lower.
    pub fn children(&self, [lower, upper]: [usize; 2], below: usize) -> [Self; 2] {
        let middle = self.rows.start + below;
        let visit = |node, rows| Self { node, rows };
        [
            visit(lower, self.rows.start..middle),
            visit(upper, middle..self.rows.end),
        ]
    }
}

impl Walk {
    pub fn new(rows: ArrayView2<f64>, offset: f64) -> Self {
        Self {
            columns: Column::all_of(rows),
            order: (0..rows.nrows() as u32).collect(),
            pending: Vec::new(),
            sums: vec![offset; rows.nrows()],
        }
    }

    pub fn add(&mut self, tree: &Tree) {
        self.pending.push(Visit::root(self.order.len()));
        while let Some(visit) = self.pending.pop() {
            let node = tree.0[visit.node];
            if node.lower == 0 {
                self.add_leaf(visit.rows, node.value.into());
                continue;
            }
            let cut = Cut {
                input: node.input as usize,
                threshold: node.value,
                missing_is_above: node.missing_is_above,
            };
            let below = self.columns[cut.input].divide(&mut self.order[visit.rows.clone()], cut);
            let lower = node.lower as usize;
            for child in visit.children([lower, lower + 1], below) {
                if !child.rows.is_empty() {
                    self.pending.push(child);
                }
            }
        }
    }

    fn add_leaf(&mut self, rows: Range<usize>, value: f64) {
        if rows.len() == self.sums.len() {
            self.sums.iter_mut().for_each(|sum| *sum += value);
        } else {
            for &row in &self.order[rows] {
                self.sums[row as usize] += value;
            }
        }
    }
}

/// The leaves already hold each tree's weight.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TreeSum {
    pub offset: f64,
    pub trees: Vec<Tree>,
}

impl Form for TreeSum {
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let mut walk = Walk::new(scaled, self.offset);
        self.trees.iter().for_each(|tree| walk.add(tree));
        vec![walk.sums]
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        self.trees.iter().all(|tree| tree.is_well_formed(inputs))
    }

    fn is_stepwise(&self) -> bool {
        true
    }

    fn takes_missing(&self) -> bool {
        true
    }
}
