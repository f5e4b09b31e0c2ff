//! Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006) on the sizes of errors.

use crate::audit::clusters::Clusters;
use crate::quantity::{Generator, Seed};
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The share of the clusters that a tree is grown on, as in a bootstrap sample. The rest test it.
const BAG_SHARE: f64 = 0.63;
const MOST_ROWS_PER_TREE: usize = 8000;
/// A leaf has √n/4 rows or more, and at least this many.
const SMALLEST_LEAF: usize = 5;
const MOST_FEATURES_TRIED: usize = 24;
/// Keeps the deviance of a leaf of exact predictions finite. The sizes have a mean of 1.
const LEAST_SIZE: f64 = 0.01;

/// The rows that a forest is grown on.
#[derive(Debug)]
pub struct Examples {
    /// A column for each feature.
    pub features: Vec<Vec<f64>>,
    pub targets: Vec<Leaf>,
    pub clusters: Clusters,
}

/// Means over the rows in a leaf, or over the leaves that a point falls in.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Leaf {
    /// The size of the error, relative to the mean size.
    pub size: f32,
    /// The variance of the stated noise, relative to the model's growth.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub noise: f32,
    /// Each row has a random sign. Their mean's variance is 1 over the rows that were averaged.
    #[serde(skip)]
    pub sign: f32,
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

impl Leaf {
    /// None for no leaves.
    fn mean(leaves: impl Iterator<Item = Self>) -> Option<Self> {
        let mut sum = Self::default();
        let mut count = 0.0;
        for leaf in leaves {
            sum.size += leaf.size;
            sum.noise += leaf.noise;
            sum.sign += leaf.sign;
            count += 1.0;
        }
        (count > 0.0).then(|| Self {
            size: sum.size / count,
            noise: sum.noise / count,
            sign: sum.sign / count,
        })
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
enum Node {
    /// Values up to the threshold go on to the next node.
    Split {
        feature: usize,
        threshold: f64,
        above: usize,
    },
    Leaf(Leaf),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
struct Tree {
    nodes: Vec<Node>,
}

impl Tree {
    fn leaf(&self, start: usize, value: impl Fn(usize) -> f64) -> Leaf {
        let mut place = start;
        loop {
            place = match self.nodes[place] {
                Node::Leaf(leaf) => return leaf,
                Node::Split {
                    feature,
                    threshold,
                    above,
                } if value(feature) > threshold => above,
                Node::Split { .. } => place + 1,
            };
        }
    }

    /// The last node that every point within `ranges` passes.
    fn common_node(&self, ranges: &[[f64; 2]]) -> usize {
        let mut place = 0;
        while let Node::Split {
            feature,
            threshold,
            above,
        } = self.nodes[place]
        {
            place = match ranges[feature] {
                [low, _] if low > threshold => above,
                [_, high] if high <= threshold => place + 1,
                _ => break,
            };
        }
        place
    }

    fn is_well_formed(&self, features: usize) -> bool {
        let is_sound = |(place, node): (usize, &Node)| match *node {
            Node::Leaf(leaf) => leaf.size >= 0.0 && leaf.noise >= 0.0,
            Node::Split { feature, above, .. } => {
                feature < features && (place + 2..self.nodes.len()).contains(&above)
            }
        };
        !self.nodes.is_empty() && self.nodes.iter().enumerate().all(is_sound)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Forest {
    trees: Vec<Tree>,
}

/// Where each tree's search may start, for points within known ranges.
#[derive(Debug)]
pub struct Starts(Vec<usize>);

impl Forest {
    pub fn at(&self, point: &[f64], starts: Option<&Starts>) -> Leaf {
        let leaf = |(number, tree): (usize, &Tree)| {
            let start = starts.map_or(0, |Starts(nodes)| nodes[number]);
            tree.leaf(start, |feature| point[feature])
        };
        Leaf::mean(self.trees.iter().enumerate().map(leaf)).unwrap_or_default()
    }

    pub fn starts(&self, ranges: &[[f64; 2]]) -> Starts {
        let nodes = self.trees.iter().map(|tree| tree.common_node(ranges));
        Starts(nodes.collect())
    }

    /// Whether the parts fit together, as those read from a file may not.
    pub fn is_well_formed(&self, features: usize) -> bool {
        !self.trees.is_empty() && self.trees.iter().all(|tree| tree.is_well_formed(features))
    }
}

/// A forest that still knows which clusters each tree saw.
#[derive(Debug)]
pub struct GrownForest {
    pub forest: Forest,
    /// For each tree, and each cluster.
    saw: Vec<Vec<bool>>,
}

impl GrownForest {
    pub fn grow(examples: &Examples, trees: usize, seed: Seed) -> Self {
        let members = examples.clusters.members();
        let grow = |number: usize| {
            let mut grower = Grower::new(examples, seed.nth(number));
            let saw = grower.bag(members.len());
            let bagged = members.iter().zip(&saw).filter(|(_, saw)| **saw);
            let rows = bagged.flat_map(|(rows, _)| rows).copied().collect();
            (grower.tree(rows), saw)
        };
        let (trees, saw) = (0..trees).into_par_iter().map(grow).unzip();
        Self {
            forest: Forest { trees },
            saw,
        }
    }

    /// The mean leaf of the trees that never saw `cluster`; none if all did.
    pub fn out_of_bag(&self, cluster: usize, value: impl Fn(usize) -> f64) -> Option<Leaf> {
        let trees = self.forest.trees.iter().zip(&self.saw);
        let unseen = trees.filter(|(_, saw)| !saw[cluster]);
        Leaf::mean(unseen.map(|(tree, _)| tree.leaf(0, &value)))
    }
}

/// A way to divide a node, and how much it lowers the deviance.
struct Division {
    feature: usize,
    threshold: f64,
    gain: f64,
}

struct Grower<'a> {
    examples: &'a Examples,
    generator: Generator,
    smallest_leaf: usize,
    nodes: Vec<Node>,
    features: Vec<usize>,
    /// The values of the feature that is being tried, and the sizes, in the node at hand.
    values: Vec<f64>,
    sizes: Vec<f64>,
}

impl<'a> Grower<'a> {
    fn new(examples: &'a Examples, seed: Seed) -> Self {
        let by_rows = (examples.targets.len() as f64).sqrt() / 4.0;
        Self {
            examples,
            generator: seed.generator(),
            smallest_leaf: SMALLEST_LEAF.max(by_rows as usize),
            nodes: Vec::new(),
            features: (0..examples.features.len()).collect(),
            values: Vec::new(),
            sizes: Vec::new(),
        }
    }

    /// Which of two or more clusters this tree sees. At least one is left out.
    fn bag(&mut self, clusters: usize) -> Vec<bool> {
        let taken = ((BAG_SHARE * clusters as f64).round() as usize).clamp(1, clusters - 1);
        let mut saw: Vec<_> = (0..clusters).map(|cluster| cluster < taken).collect();
        saw.shuffle(&mut self.generator);
        saw
    }

    fn tree(mut self, mut rows: Vec<usize>) -> Tree {
        if rows.len() > MOST_ROWS_PER_TREE {
            rows.shuffle(&mut self.generator);
            rows.truncate(MOST_ROWS_PER_TREE);
            rows.sort_unstable();
        }
        self.grow(rows);
        Tree { nodes: self.nodes }
    }

    fn grow(&mut self, rows: Vec<usize>) {
        let Some(Division {
            feature, threshold, ..
        }) = self.best_division(&rows)
        else {
            let leaf = Leaf::mean(rows.iter().map(|&row| self.examples.targets[row]));
            self.nodes.push(Node::Leaf(leaf.unwrap_or_default()));
            return;
        };
        let column = &self.examples.features[feature];
        let (higher, lower) = rows.into_iter().partition(|&row| column[row] > threshold);
        let place = self.nodes.len();
        self.nodes.push(Node::Leaf(Leaf::default()));
        self.grow(lower);
        self.nodes[place] = Node::Split {
            feature,
            threshold,
            above: self.nodes.len(),
        };
        self.grow(higher);
    }

    fn best_division(&mut self, rows: &[usize]) -> Option<Division> {
        if rows.len() < 2 * self.smallest_leaf {
            return None;
        }
        let targets = &self.examples.targets;
        self.sizes.clear();
        (self.sizes).extend(rows.iter().map(|&row| f64::from(targets[row].size)));
        let total = self.sizes.iter().sum();
        self.features.shuffle(&mut self.generator);
        (0..self.features.len().min(MOST_FEATURES_TRIED))
            .filter_map(|place| self.random_division(self.features[place], rows, total))
            .max_by(|a, b| a.gain.total_cmp(&b.gain))
    }

    /// The threshold is uniform between the lowest and highest ones that leave two leaves.
    fn random_division(&mut self, feature: usize, rows: &[usize], total: f64) -> Option<Division> {
        const ATTEMPTS: usize = 3;
        let column = &self.examples.features[feature];
        self.values.clear();
        self.values.extend(rows.iter().map(|&row| column[row]));
        let mut low = self.values.iter().copied().fold(f64::INFINITY, f64::min);
        let mut high = self.values.iter().copied().fold(low, f64::max);
        for _ in 0..ATTEMPTS {
            let threshold = low + (high - low) * self.generator.random::<f64>();
            let mut count = 0;
            let mut sum = 0.0;
            for (&value, &size) in self.values.iter().zip(&self.sizes) {
                let is_above = value > threshold;
                count += usize::from(is_above);
                sum += if is_above { size } else { 0.0 };
            }
            if count < self.smallest_leaf {
                high = threshold;
            } else if rows.len() - count < self.smallest_leaf {
                low = threshold;
            } else {
                let after = deviance(sum, count) + deviance(total - sum, rows.len() - count);
                return Some(Division {
                    feature,
                    threshold,
                    gain: deviance(total, rows.len()) - after,
                });
            }
        }
        None
    }
}

/// Half the deviance of exponentially distributed sizes with this sum, but for a constant.
fn deviance(sum: f64, count: usize) -> f64 {
    count as f64 * (sum / count as f64 + LEAST_SIZE).ln()
}
