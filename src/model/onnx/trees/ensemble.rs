//! `TreeEnsemble` of ai.onnx.ml 5, which lists the branches apart from the leaves.

use super::{ABOVE, BELOW, EQUAL, Forest, LEAF, MISSING, Node, Weight, regression, target_count};
use crate::model::onnx::kernel::{Kernel, indices, numbers};
use crate::model::onnx::scores::Transform;
use tract_onnx::pb::{NodeProto, TensorProto};
use tract_onnx::tract_hir::internal::{TractErrorContext, TractResult, bail, ensure};

// Each of these is in the order of the numbers that stand for it.
const AGGREGATES: [&str; 4] = ["AVERAGE", "SUM", "MIN", "MAX"];
const COMPARISONS: [u8; 6] = [
    BELOW | EQUAL,
    BELOW,
    ABOVE | EQUAL,
    ABOVE,
    EQUAL,
    BELOW | ABOVE | MISSING,
];
/// The number of the mode that asks whether a value is one of a set.
const MEMBER: usize = 6;

/// For each branch, the place of its child on one `side`. The leaves come after the branches.
fn children(node: &NodeProto, side: &str, branches: usize, leaves: usize) -> TractResult<Vec<u32>> {
    let ids = indices(node, &format!("nodes_{side}nodeids"))?;
    let are_leaves = indices(node, &format!("nodes_{side}leafs"))?;
    ensure!(
        [ids.len(), are_leaves.len()] == [branches; 2],
        "the lists of nodes differ in length"
    );
    let place = |(id, is_leaf): (usize, usize)| {
        let count = if is_leaf == 0 { branches } else { leaves };
        ensure!(id < count, "there is no node {id}");
        Ok(u32::try_from(if is_leaf == 0 {
            id
        } else {
            branches + id
        })?)
    };
    ids.into_iter().zip(are_leaves).map(place).collect()
}

/// Makes the branch at `place` a chain of tests for equality, one for each of `members`.
fn chain(nodes: &mut Vec<Node>, place: usize, members: &[f64]) {
    let mut link = Node {
        threshold: members[0],
        ..nodes[place]
    };
    for &threshold in &members[1..] {
        let [_, if_true] = link.next;
        let next = [nodes.len() as u32, if_true];
        nodes.push(link);
        link = Node {
            threshold,
            next,
            ..link
        };
    }
    nodes[place] = link;
}

fn nodes(node: &NodeProto, leaves: usize) -> TractResult<Vec<Node>> {
    let modes: &TensorProto = node.get_attr("nodes_modes")?;
    let packed = modes.raw_data.iter().map(|&mode| usize::from(mode));
    let modes: Vec<_> = packed
        .chain(modes.int32_data.iter().map(|&mode| mode as usize))
        .collect();
    let count = modes.len();
    let features = indices(node, "nodes_featureids")?;
    let thresholds = numbers(node, "nodes_splits");
    let tracks_missing = indices(node, "nodes_missing_value_tracks_true")?;
    let trues = children(node, "true", count, leaves)?;
    let falses = children(node, "false", count, leaves)?;
    ensure!(
        [features.len(), thresholds.len()] == [count; 2],
        "the lists of nodes differ in length"
    );
    let mut nodes = Vec::new();
    for (i, &number) in modes.iter().enumerate() {
        ensure!(number <= MEMBER, "the node mode {number} is not known");
        let comparison = COMPARISONS.get(number).copied().unwrap_or(EQUAL);
        let if_missing = if tracks_missing.get(i) == Some(&1) {
            MISSING
        } else {
            0
        };
        nodes.push(Node {
            threshold: thresholds[i],
            feature: features[i].try_into()?,
            mode: comparison | if_missing,
            next: [falses[i], trues[i]],
        });
    }
    nodes.extend((count..count + leaves).map(|place| Node {
        threshold: 0.0,
        feature: 0,
        mode: LEAF,
        next: [place as u32; 2],
    }));
    let members = numbers(node, "membership_values");
    let mut sets = members.split(|value| value.is_nan());
    for place in (0..count).filter(|&place| modes[place] == MEMBER) {
        let set = sets.next().filter(|set| !set.is_empty());
        chain(
            &mut nodes,
            place,
            set.context("`membership_values` lacks a set")?,
        );
    }
    Ok(nodes)
}

pub fn read(node: &NodeProto) -> TractResult<Kernel> {
    let targets = target_count(node)?;
    let values = numbers(node, "leaf_weights");
    let leaf_targets = indices(node, "leaf_targetids")?;
    ensure!(
        values.len() == leaf_targets.len() && leaf_targets.iter().all(|&target| target < targets),
        "the lists of leaves do not fit"
    );
    let nodes = nodes(node, values.len())?;
    let first_leaf = nodes.iter().take_while(|node| node.mode != LEAF).count();
    let roots = indices(node, "tree_roots")?;
    ensure!(
        !roots.is_empty() && roots.iter().all(|&root| root < first_leaf),
        "`tree_roots` does not fit the nodes"
    );
    let weights = leaf_targets.into_iter().zip(values);
    let weights = weights.map(|(target, value)| Weight { target, value });
    let forest = Forest::new(nodes, roots, (first_leaf..).zip(weights).collect())?;
    let aggregate: usize = node.get_attr_opt("aggregate_function")?.unwrap_or(1);
    let aggregate = AGGREGATES
        .get(aggregate)
        .context("`aggregate_function` is not known")?;
    let transform = match node.get_attr_opt::<i64>("post_transform")?.unwrap_or(0) {
        0 => Transform::None,
        3 => Transform::SoftmaxZero,
        4 => Transform::Probit,
        other => bail!("the `post_transform` {other} is not supported"),
    };
    Ok(Kernel {
        keeps_type: true,
        ..regression(forest, targets, aggregate, Vec::new(), transform)?
    })
}
