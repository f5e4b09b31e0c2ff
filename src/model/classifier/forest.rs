//! A decision tree that votes for one class.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Node {
    /// The class that gets the vote.
    Leaf(usize),
    /// An input, a threshold, and the node for values above it; for others it is the next node.
    /// The fields have no names because saved models hold them as a list.
    Branch(usize, f64, usize),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree(pub Vec<Node>);

impl Tree {
    pub fn vote(&self, row: ArrayView1<f64>) -> usize {
        let mut at = 0;
        loop {
            match self.0[at] {
                Node::Leaf(class) => return class,
                Node::Branch(input, threshold, above) => {
                    at = if row[input] > threshold {
                        above
                    } else {
                        at + 1
                    }
                }
            }
        }
    }

    /// Every branch leads forwards, so a walk always ends.
    pub fn is_well_formed(&self, inputs: usize, classes: usize) -> bool {
        let fits = |(at, node): (usize, &Node)| match *node {
            Node::Leaf(class) => class < classes,
            Node::Branch(input, _, above) => input < inputs && at < above && above < self.0.len(),
        };
        !self.0.is_empty() && self.0.iter().enumerate().all(fits)
    }
}
