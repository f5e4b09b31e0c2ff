//! Decision trees, forests and boosted trees.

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

#[derive(Clone, Copy)]
struct Node {
    threshold: f64,
    feature: u32,
    mode: u8,
    /// The false and the true child. A leaf leads to itself.
    next: [u32; 2],
}

struct Forest {
    nodes: Vec<Node>,
    roots: Vec<usize>,
    /// An output's index, and what the leaf gives to it.
    weights: Vec<(usize, f64)>,
    /// Where each node's weights start.
    starts: Vec<usize>,
    /// Whether every branch asks x ≤ threshold, as most exporters' do.
    is_usual: bool,
}

impl Forest {
    /// `prefix` is `target` or `class`, as the leaves' attributes are named.
    fn read(node: &NodeProto, prefix: &str, outputs: usize) -> TractResult<Self> {
        let [trees, ids, features, trues, falses, tracks_missing] = [
            "treeids",
            "nodeids",
            "featureids",
            "truenodeids",
            "falsenodeids",
            "missing_value_tracks_true",
        ]
        .map(|name| indices(node, &format!("nodes_{name}")));
        let (trees, ids, features, trues, falses, tracks_missing) =
            (trees?, ids?, features?, trues?, falses?, tracks_missing?);
        let (thresholds, modes) = (
            numbers(node, "nodes_values"),
            node.get_attr_vec::<&str>("nodes_modes")?,
        );
        ensure!(
            [
                ids.len(),
                features.len(),
                trues.len(),
                falses.len(),
                thresholds.len(),
                modes.len()
            ] == [trees.len(); 6],
            "the lists of nodes differ in length"
        );
        let index: HashMap<_, _> = (0..trees.len()).map(|i| ((trees[i], ids[i]), i)).collect();
        let find = |tree: usize, id: usize| {
            index
                .get(&(tree, id))
                .copied()
                .ok_or_else(|| format_err!("tree {tree} has no node {id}"))
        };

        let [leaf_trees, leaf_ids, targets] =
            ["treeids", "nodeids", "ids"].map(|name| indices(node, &format!("{prefix}_{name}")));
        let (leaf_trees, leaf_ids, targets, values) = (
            leaf_trees?,
            leaf_ids?,
            targets?,
            numbers(node, &format!("{prefix}_weights")),
        );
        ensure!(
            [leaf_ids.len(), targets.len(), values.len()] == [leaf_trees.len(); 3]
                && targets.iter().all(|&target| target < outputs),
            "the lists of leaves do not fit"
        );
        let mut leaves = (0..values.len())
            .map(|i| Ok((find(leaf_trees[i], leaf_ids[i])?, targets[i], values[i])))
            .collect::<TractResult<Vec<_>>>()?;
        leaves.sort_by_key(|leaf| leaf.0);

        let (mut nodes, mut is_child) = (Vec::new(), vec![false; trees.len()]);
        for i in 0..trees.len() {
            let mode = match modes[i] {
                "LEAF" => LEAF,
                "BRANCH_LEQ" => BELOW | EQUAL,
                "BRANCH_LT" => BELOW,
                "BRANCH_GTE" => ABOVE | EQUAL,
                "BRANCH_GT" => ABOVE,
                "BRANCH_EQ" => EQUAL,
                "BRANCH_NEQ" => BELOW | ABOVE | MISSING,
                other => bail!("the node mode {other} is not known"),
            };
            let mut next = [i; 2];
            if mode != LEAF {
                next = [find(trees[i], falses[i])?, find(trees[i], trues[i])?];
                next.iter().for_each(|&child| is_child[child] = true);
            }
            let missing = if mode != LEAF && tracks_missing.get(i) == Some(&1) {
                MISSING
            } else {
                0
            };
            nodes.push(Node {
                threshold: thresholds[i],
                feature: if mode == LEAF {
                    0
                } else {
                    features[i].try_into()?
                },
                mode: mode | missing,
                next: next.map(|at| at as u32),
            });
        }
        let forest = Self {
            roots: (0..nodes.len()).filter(|&i| !is_child[i]).collect(),
            starts: (0..=nodes.len())
                .map(|i| leaves.partition_point(|leaf| leaf.0 < i))
                .collect(),
            is_usual: nodes
                .iter()
                .all(|node| [LEAF, BELOW | EQUAL].contains(&(node.mode & !MISSING))),
            nodes,
            weights: leaves
                .into_iter()
                .map(|(_, target, value)| (target, value))
                .collect(),
        };
        ensure!(
            forest.is_free_of_cycles()
                && forest.roots.len() == trees.chunk_by(|a, b| a == b).count(),
            "the nodes do not form trees"
        );
        Ok(forest)
    }

    /// Takes away nodes that nothing points to, until none are left or a cycle is.
    fn is_free_of_cycles(&self) -> bool {
        let children = |i: usize| {
            self.nodes[i]
                .next
                .into_iter()
                .filter(move |_| self.nodes[i].mode != LEAF)
                .map(|child| child as usize)
        };
        let mut parents = vec![0; self.nodes.len()];
        (0..self.nodes.len())
            .flat_map(children)
            .for_each(|child| parents[child] += 1);
        let mut free = self.roots.clone();
        while let Some(i) = free.pop() {
            for child in children(i) {
                parents[child] -= 1;
                free.extend((parents[child] == 0).then_some(child));
            }
        }
        parents.iter().all(|&count| count == 0)
    }

    fn accepts(&self) -> std::ops::RangeInclusive<usize> {
        self.nodes
            .iter()
            .filter(|node| node.mode != LEAF)
            .map(|node| node.feature as usize + 1)
            .max()
            .unwrap_or(0)..=usize::MAX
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

    /// A tree stays in the cache for the whole batch, and rows go down it side by side so that their waits overlap.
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
                let (mut places, mut modes) = ([root; ABREAST], !LEAF);
                while modes != LEAF {
                    modes = LEAF;
                    for (place, start) in places.iter_mut().zip(starts) {
                        let node = &self.nodes[*place];
                        *place = node.next
                            [usize::from(holds(rows[start + node.feature as usize], node))]
                            as usize;
                        modes |= node.mode;
                    }
                }
                for (place, outputs) in places
                    .into_iter()
                    .zip(outputs[first * width..].chunks_exact_mut(width))
                {
                    for &(target, weight) in
                        &self.weights[self.starts[place]..self.starts[place + 1]]
                    {
                        outputs[target] = combine(outputs[target], weight);
                    }
                }
            }
        }
    }
}

pub fn regressor(node: &NodeProto) -> TractResult<Kernel> {
    let targets: usize = node.get_attr("n_targets")?;
    ensure!(
        (1..=10_000).contains(&targets),
        "{targets} is not a possible number of targets"
    );
    let (forest, bases, transform) = (
        Forest::read(node, "target", targets)?,
        numbers(node, "base_values"),
        Transform::of(node)?,
    );
    let (extreme, share) = match node.get_attr_opt("aggregate_function")?.unwrap_or("SUM") {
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
                }
            }
            for outputs in outputs.chunks_mut(targets) {
                outputs
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, y)| *y = *y * share + bases.get(i).unwrap_or(&0.0));
                transform.apply(outputs);
            }
        },
    ))
}

pub fn classifier(node: &NodeProto) -> TractResult<Kernel> {
    let classes = class_labels(node).len();
    ensure!(classes >= 2, "a classifier needs two classes or more");
    let (forest, bases, transform) = (
        Forest::read(node, "class", classes)?,
        numbers(node, "base_values"),
        Transform::of(node)?,
    );
    // With two classes, exporters store one score: the second class's probability or margin.
    let has_one_score = classes == 2
        && forest
            .weights
            .iter()
            .all(|leaf| leaf.0 == forest.weights[0].0);
    let is_probability =
        transform == Transform::None && forest.weights.iter().all(|leaf| leaf.1 >= 0.0);
    Ok(Kernel::of_batch(
        forest.accepts(),
        classes,
        move |rows, outputs| {
            forest.gather(rows, outputs, classes, |sum, weight| sum + weight);
            for outputs in outputs.chunks_mut(classes) {
                let score = outputs[0] + outputs[1] + bases.last().unwrap_or(&0.0);
                match (has_one_score, is_probability) {
                    (true, true) => outputs.copy_from_slice(&[1.0 - score, score]),
                    (true, false) => transform.of_margin(score, outputs),
                    (false, _) => {
                        outputs
                            .iter_mut()
                            .zip(&bases)
                            .for_each(|(score, base)| *score += base);
                        transform.apply(outputs);
                    }
                }
            }
        },
    ))
}
