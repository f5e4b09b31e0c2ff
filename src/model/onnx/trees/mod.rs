//! Decision trees, forests and boosted trees.

mod ensemble;

pub use ensemble::read as ensemble;

use super::kernel::{Kernel, class_labels, indices, numbers};
use super::scores::Transform;
use std::collections::HashMap;
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail, ensure, format_err};

/// A branch's mode is the set of outcomes of its comparison that take the true side.
const BELOW: u8 = 1;
const EQUAL: u8 = 2;
const ABOVE: u8 = 4;
const MISSING: u8 = 8;
const LEAF: u8 = 0;

/// A file that states more outputs is damaged, and would exhaust the memory.
const MOST_TARGETS: usize = 10_000;

#[derive(Debug, Clone, Copy)]
struct Node {
    threshold: f64,
    feature: u32,
    mode: u8,
    /// The false and the true child. A leaf leads to itself.
    next: [u32; 2],
}

impl Node {
    fn children(&self) -> impl Iterator<Item = usize> {
        let count = if self.mode == LEAF {
            0
        } else {
            self.next.len()
        };
        self.next[..count].iter().map(|&child| child as usize)
    }
}

fn parentless(nodes: &[Node]) -> Vec<usize> {
    let mut is_child = vec![false; nodes.len()];
    for child in nodes.iter().flat_map(Node::children) {
        is_child[child] = true;
    }
    (0..nodes.len()).filter(|&i| !is_child[i]).collect()
}

/// What a leaf gives to one output.
#[derive(Debug, Clone, Copy)]
struct Weight {
    target: usize,
    value: f64,
}

#[derive(Debug)]
struct Forest {
    nodes: Vec<Node>,
    roots: Vec<usize>,
    /// In the order of their nodes.
    weights: Vec<Weight>,
    /// Where each node's weights start.
    starts: Vec<usize>,
    /// Whether every branch asks x ≤ threshold, as most exporters' do.
    is_usual: bool,
}

/// The nodes as ONNX stores them, in lists of equal length.
#[derive(Debug)]
struct NodeLists<'a> {
    trees: Vec<usize>,
    features: Vec<usize>,
    trues: Vec<usize>,
    falses: Vec<usize>,
    /// May be empty.
    tracks_missing: Vec<usize>,
    thresholds: Vec<f64>,
    modes: Vec<&'a str>,
    /// A node's place in the lists, by its tree and its number there.
    places: HashMap<(usize, usize), usize>,
}

impl<'a> NodeLists<'a> {
    fn read(node: &'a NodeProto) -> TractResult<Self> {
        let trees = indices(node, "nodes_treeids")?;
        let ids = indices(node, "nodes_nodeids")?;
        let lists = Self {
            features: indices(node, "nodes_featureids")?,
            trues: indices(node, "nodes_truenodeids")?,
            falses: indices(node, "nodes_falsenodeids")?,
            tracks_missing: indices(node, "nodes_missing_value_tracks_true")?,
            thresholds: numbers(node, "nodes_values"),
            modes: node.get_attr_vec("nodes_modes")?,
            places: trees
                .iter()
                .copied()
                .zip(ids.iter().copied())
                .zip(0..)
                .collect(),
            trees,
        };
        let lengths = [
            ids.len(),
            lists.features.len(),
            lists.trues.len(),
            lists.falses.len(),
            lists.thresholds.len(),
            lists.modes.len(),
        ];
        ensure!(
            lengths.iter().all(|&length| length == lists.trees.len()),
            "the lists of nodes differ in length"
        );
        Ok(lists)
    }

    fn find(&self, tree: usize, id: usize) -> TractResult<usize> {
        let place = self.places.get(&(tree, id)).copied();
        place.ok_or_else(|| format_err!("tree {tree} has no node {id}"))
    }

    fn node(&self, i: usize) -> TractResult<Node> {
        let threshold = self.thresholds[i];
        let mut mode = match self.modes[i] {
            "LEAF" => {
                return Ok(Node {
                    threshold,
                    feature: 0,
                    mode: LEAF,
                    next: [i as u32; 2],
                });
            }
            "BRANCH_LEQ" => BELOW | EQUAL,
            "BRANCH_LT" => BELOW,
            "BRANCH_GTE" => ABOVE | EQUAL,
            "BRANCH_GT" => ABOVE,
            "BRANCH_EQ" => EQUAL,
            "BRANCH_NEQ" => BELOW | ABOVE | MISSING,
            other => bail!("the node mode {other} is not known"),
        };
        if self.tracks_missing.get(i) == Some(&1) {
            mode |= MISSING;
        }
        let if_false = self.find(self.trees[i], self.falses[i])?;
        let if_true = self.find(self.trees[i], self.trues[i])?;
        Ok(Node {
            threshold,
            feature: self.features[i].try_into()?,
            mode,
            next: [if_false as u32, if_true as u32],
        })
    }

    /// Each weight with the place of its leaf, in the order of those places.
    fn weights(
        &self,
        node: &NodeProto,
        prefix: &str,
        outputs: usize,
    ) -> TractResult<Vec<(usize, Weight)>> {
        let trees = indices(node, &format!("{prefix}_treeids"))?;
        let ids = indices(node, &format!("{prefix}_nodeids"))?;
        let targets = indices(node, &format!("{prefix}_ids"))?;
        let values = numbers(node, &format!("{prefix}_weights"));
        ensure!(
            [ids.len(), targets.len(), values.len()] == [trees.len(); 3]
                && targets.iter().all(|&target| target < outputs),
            "the lists of leaves do not fit"
        );
        let mut weights = Vec::new();
        for (i, (target, value)) in targets.into_iter().zip(values).enumerate() {
            weights.push((self.find(trees[i], ids[i])?, Weight { target, value }));
        }
        weights.sort_by_key(|&(leaf, _)| leaf);
        Ok(weights)
    }
}

impl Forest {
    /// `prefix` is `target` or `class`, as the leaves' attributes are named.
    fn read(node: &NodeProto, prefix: &str, outputs: usize) -> TractResult<Self> {
        let lists = NodeLists::read(node)?;
        let weights = lists.weights(node, prefix, outputs)?;
        let count = lists.trees.len();
        let nodes = (0..count)
            .map(|i| lists.node(i))
            .collect::<TractResult<Vec<_>>>()?;
        let roots = parentless(&nodes);
        let tree_count = lists.trees.chunk_by(|a, b| a == b).count();
        ensure!(roots.len() == tree_count, "the nodes do not form trees");
        Self::new(nodes, roots, weights)
    }

    /// Each weight comes with the place of its leaf, in the order of those places.
    fn new(
        nodes: Vec<Node>,
        roots: Vec<usize>,
        weights: Vec<(usize, Weight)>,
    ) -> TractResult<Self> {
        let is_usual = |node: &Node| [LEAF, BELOW | EQUAL].contains(&(node.mode & !MISSING));
        let start = |i: usize| weights.partition_point(|&(leaf, _)| leaf < i);
        let forest = Self {
            roots,
            starts: (0..=nodes.len()).map(start).collect(),
            is_usual: nodes.iter().all(is_usual),
            nodes,
            weights: weights.into_iter().map(|(_, weight)| weight).collect(),
        };
        ensure!(forest.is_free_of_cycles(), "the nodes do not form trees");
        Ok(forest)
    }

    /// Takes away nodes that nothing points to, as long as there are any. Only cycles remain.
    fn is_free_of_cycles(&self) -> bool {
        let mut parents = vec![0; self.nodes.len()];
        for child in self.nodes.iter().flat_map(Node::children) {
            parents[child] += 1;
        }
        let mut free = parentless(&self.nodes);
        while let Some(i) = free.pop() {
            for child in self.nodes[i].children() {
                parents[child] -= 1;
                free.extend((parents[child] == 0).then_some(child));
            }
        }
        parents.iter().all(|&count| count == 0)
    }

    fn accepts(&self) -> std::ops::RangeInclusive<usize> {
        let branches = self.nodes.iter().filter(|node| node.mode != LEAF);
        let needed = branches.map(|node| node.feature as usize + 1).max();
        needed.unwrap_or(0)..=usize::MAX
    }

    /// Combines the weights of each tree's leaf into each row's `width` outputs.
    fn gather(
        &self,
        rows: &[f64],
        outputs: &mut [f64],
        width: usize,
        combine: impl Fn(f64, f64) -> f64,
    ) {
        if self.is_usual && !rows.iter().any(|x| x.is_nan()) {
            return self.descend(rows, outputs, width, combine, |x, node| x <= node.threshold);
        }
        self.descend(rows, outputs, width, combine, |x, node| {
            // BELOW, EQUAL, ABOVE and MISSING are 1 shifted by 0 to 3.
            let outcome = u8::from(x >= node.threshold)
                + u8::from(x > node.threshold)
                + 3 * u8::from(x.is_nan());
            node.mode >> outcome & 1 == 1
        });
    }

    /// A tree stays in the cache for the whole batch, and rows go down it side by side so that
    /// their waits for memory overlap.
    fn descend(
        &self,
        rows: &[f64],
        outputs: &mut [f64],
        width: usize,
        combine: impl Fn(f64, f64) -> f64,
        holds: impl Fn(f64, &Node) -> bool,
    ) {
        const ABREAST: usize = 8;
        let count = outputs.len() / width;
        let inputs = rows.len() / count.max(1);
        for &root in &self.roots {
            for first in (0..count).step_by(ABREAST) {
                let starts: [_; ABREAST] =
                    std::array::from_fn(|lane| (first + lane).min(count - 1) * inputs);
                let mut places = [root; ABREAST];
                // The union of the nodes' modes, which is LEAF once every row is at one.
                let mut modes = !LEAF;
                while modes != LEAF {
                    modes = LEAF;
                    for (place, start) in places.iter_mut().zip(starts) {
                        let node = &self.nodes[*place];
                        let x = rows[start + node.feature as usize];
                        *place = node.next[usize::from(holds(x, node))] as usize;
                        modes |= node.mode;
                    }
                }
                let of_rows = outputs[first * width..].chunks_exact_mut(width);
                for (place, outputs) in places.into_iter().zip(of_rows) {
                    let weights = &self.weights[self.starts[place]..self.starts[place + 1]];
                    for &Weight { target, value } in weights {
                        outputs[target] = combine(outputs[target], value);
                    }
                }
            }
        }
    }
}

fn target_count(node: &NodeProto) -> TractResult<usize> {
    let targets: usize = node.get_attr("n_targets")?;
    ensure!(
        (1..=MOST_TARGETS).contains(&targets),
        "{targets} is not a possible number of targets"
    );
    Ok(targets)
}

pub fn regressor(node: &NodeProto) -> TractResult<Kernel> {
    let targets = target_count(node)?;
    let forest = Forest::read(node, "target", targets)?;
    let aggregate = node.get_attr_opt("aggregate_function")?.unwrap_or("SUM");
    let bases = numbers(node, "base_values");
    regression(forest, targets, aggregate, bases, Transform::of(node)?)
}

fn regression(
    forest: Forest,
    targets: usize,
    aggregate: &str,
    bases: Vec<f64>,
    transform: Transform,
) -> TractResult<Kernel> {
    transform.check_for_targets(targets)?;
    let (extreme, share) = match aggregate {
        "SUM" => (None, 1.0),
        "AVERAGE" => (None, 1.0 / forest.roots.len() as f64),
        "MIN" => (Some(f64::min as fn(f64, f64) -> f64), 1.0),
        "MAX" => (Some(f64::max as _), 1.0),
        other => bail!("the aggregate function {other} is not known"),
    };
    Ok(Kernel::of_batch(
        forest.accepts(),
        targets,
        move |rows, outputs| {
            match extreme {
                None => forest.gather(rows, outputs, targets, |sum, weight| sum + weight),
                Some(extreme) => {
                    outputs.fill(f64::NAN);
                    forest.gather(rows, outputs, targets, extreme);
                    // No leaf gave these a weight.
                    for y in outputs.iter_mut().filter(|y| y.is_nan()) {
                        *y = 0.0;
                    }
                }
            }
            for outputs in outputs.chunks_mut(targets) {
                for (i, y) in outputs.iter_mut().enumerate() {
                    *y = *y * share + bases.get(i).unwrap_or(&0.0);
                }
                transform.apply(outputs);
            }
        },
    ))
}

pub fn classifier(node: &NodeProto) -> TractResult<Kernel> {
    let classes = class_labels(node).len();
    ensure!(classes >= 2, "a classifier needs two classes or more");
    let forest = Forest::read(node, "class", classes)?;
    let bases = numbers(node, "base_values");
    let transform = Transform::of(node)?;
    // With two classes, exporters store one score: the second class's probability or margin.
    let has_one_score = classes == 2
        && forest
            .weights
            .iter()
            .all(|weight| weight.target == forest.weights[0].target);
    if has_one_score {
        transform.check_for_margin()?;
    }
    let is_probability =
        transform == Transform::None && forest.weights.iter().all(|weight| weight.value >= 0.0);
    Ok(Kernel::of_batch(
        forest.accepts(),
        classes,
        move |rows, outputs| {
            forest.gather(rows, outputs, classes, |sum, weight| sum + weight);
            for outputs in outputs.chunks_mut(classes) {
                // A lone score is in one of the two outputs, and the other is 0.
                let score = outputs[0] + outputs[1] + bases.last().unwrap_or(&0.0);
                match (has_one_score, is_probability) {
                    (true, true) => outputs.copy_from_slice(&[1.0 - score, score]),
                    (true, false) => transform.of_margin(score, outputs),
                    (false, _) => {
                        for (score, base) in outputs.iter_mut().zip(&bases) {
                            *score += base;
                        }
                        transform.apply(outputs);
                    }
                }
            }
        },
    ))
}
