//! Support vector machines.

use super::kernel::{Kernel, class_labels, indices, numbers};
use super::scores::{Transform, dot, logistic};
use std::ops::Range;
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail, ensure};

/// libsvm keeps pairwise probabilities this far from 0 and 1.
const LEAST_PROBABILITY: f64 = 1e-7;
/// libsvm's limit on the rounds of coupling.
const MOST_ROUNDS: usize = 100;
/// libsvm's tolerance for coupling, which it divides by the number of classes.
const TOLERANCE: f64 = 0.005;

/// A kernel function of two vectors and `Vectors::parameters`.
type Similarity = fn(&[f64], &[f64], [f64; 3]) -> f64;

#[derive(Debug)]
struct Vectors {
    values: Vec<f64>,
    width: usize,
    similarity: Similarity,
    /// γ, the constant term, and the degree.
    parameters: [f64; 3],
}

impl Vectors {
    fn read(node: &NodeProto, count: usize) -> TractResult<Self> {
        let values = numbers(node, "support_vectors");
        ensure!(
            count > 0 && !values.is_empty() && values.len().is_multiple_of(count),
            "the support vectors do not fit their number"
        );
        let similarity: Similarity = match node.get_attr_opt("kernel_type")?.unwrap_or("LINEAR") {
            "LINEAR" => |a, b, _| dot(a, b),
            "POLY" => |a, b, [gamma, constant, degree]| (gamma * dot(a, b) + constant).powf(degree),
            "SIGMOID" => |a, b, [gamma, constant, _]| (gamma * dot(a, b) + constant).tanh(),
            "RBF" => |a, b, [gamma, ..]| {
                (-gamma * a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()).exp()
            },
            other => bail!("the kernel {other} is not known"),
        };
        Ok(Self {
            width: values.len() / count,
            values,
            similarity,
            parameters: numbers(node, "kernel_params")
                .try_into()
                .unwrap_or_default(),
        })
    }

    fn similarities(&self, row: &[f64]) -> impl Iterator<Item = f64> {
        self.values
            .chunks(self.width)
            .map(|vector| (self.similarity)(vector, row, self.parameters))
    }
}

pub fn regressor(node: &NodeProto) -> TractResult<Kernel> {
    let coefficients = numbers(node, "coefficients");
    let count = node.get_attr_opt::<usize>("n_supports")?.unwrap_or(0);
    let offset = numbers(node, "rho").first().copied().unwrap_or(0.0);
    let is_one_class = node.get_attr_opt::<i64>("one_class")? == Some(1);
    ensure!(
        count == 0 || coefficients.len() == count,
        "the coefficients do not fit the support vectors"
    );
    let vectors = (count > 0)
        .then(|| Vectors::read(node, count))
        .transpose()?;
    let width = vectors
        .as_ref()
        .map_or(coefficients.len(), |vectors| vectors.width);
    Ok(Kernel::of_width(width..=width, 1, move |row, output| {
        let sum = match &vectors {
            Some(vectors) => {
                let terms = vectors.similarities(row).zip(&coefficients);
                terms.map(|(k, c)| k * c).sum()
            }
            None => dot(&coefficients, row),
        };
        let y = offset + sum;
        let side = if y > 0.0 { 1.0 } else { -1.0 };
        output[0] = if is_one_class { side } else { y };
    }))
}

/// A classifier with one margin for each pair of classes.
#[derive(Debug)]
struct OneAgainstOne {
    vectors: Vectors,
    /// Each class's support vectors, among all.
    members: Vec<Range<usize>>,
    /// A row for each of the other classes that a vector is set against, a column for each vector.
    coefficients: Vec<f64>,
    pairs: Vec<(usize, usize)>,
    /// One for each pair.
    offsets: Vec<f64>,
    /// Platt's scaling of each pair's margin; empty for a model that gives no probabilities.
    slopes: Vec<f64>,
    intercepts: Vec<f64>,
    transform: Transform,
}

impl OneAgainstOne {
    fn read(node: &NodeProto) -> TractResult<Self> {
        let classes = class_labels(node).len();
        let counts = indices(node, "vectors_per_class")?;
        let transform = Transform::of(node)?;
        let coefficients = numbers(node, "coefficients");
        let offsets = numbers(node, "rho");
        let slopes = numbers(node, "prob_a");
        let intercepts = numbers(node, "prob_b");
        ensure!(
            classes >= 2 && counts.len() == classes && offsets.len() == classes * (classes - 1) / 2,
            "the support vectors do not fit the classes"
        );
        if classes == 2 && slopes.is_empty() {
            transform.check_for_margin()?;
        }
        let mut members = Vec::new();
        let mut total = 0usize;
        for count in counts {
            let end = total.saturating_add(count);
            members.push(total..end);
            total = end;
        }
        let vectors = Vectors::read(node, total)?;
        ensure!(
            coefficients.len() == total * (classes - 1)
                && slopes.len() == intercepts.len()
                && [0, offsets.len()].contains(&slopes.len()),
            "the coefficients do not fit the classes"
        );
        let pairs = (0..classes)
            .flat_map(|i| (i + 1..classes).map(move |j| (i, j)))
            .collect();
        Ok(Self {
            vectors,
            members,
            coefficients,
            pairs,
            offsets,
            slopes,
            intercepts,
            transform,
        })
    }

    fn output_count(&self) -> usize {
        if self.slopes.is_empty() {
            self.pairs.len().max(2)
        } else {
            self.members.len()
        }
    }

    fn margins(&self, row: &[f64]) -> Vec<f64> {
        let similarities: Vec<_> = self.vectors.similarities(row).collect();
        let side = |class: usize, against: usize| {
            let own = self.members[class].clone();
            let coefficients = &self.coefficients[against * similarities.len()..];
            dot(&coefficients[own.clone()], &similarities[own])
        };
        let pairs = self.pairs.iter().zip(&self.offsets);
        pairs
            .map(|(&(i, j), offset)| side(i, j - 1) + side(j, i) + offset)
            .collect()
    }

    /// The probability that each class beats each other.
    fn pairwise_probabilities(&self, margins: &[f64]) -> Vec<Vec<f64>> {
        let classes = self.members.len();
        let mut beats = vec![vec![0.0; classes]; classes];
        for (pair, &(i, j)) in self.pairs.iter().enumerate() {
            let p = logistic(-(self.slopes[pair] * margins[pair] + self.intercepts[pair]));
            beats[i][j] = p.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
            beats[j][i] = 1.0 - beats[i][j];
        }
        beats
    }

    fn evaluate(&self, row: &[f64], outputs: &mut [f64]) {
        let margins = self.margins(row);
        if !self.slopes.is_empty() {
            couple(&self.pairwise_probabilities(&margins), outputs);
        } else if let [margin] = margins[..] {
            return self.transform.of_margin(margin, outputs);
        } else {
            outputs.copy_from_slice(&margins);
        }
        self.transform.apply(outputs);
    }
}

pub fn classifier(node: &NodeProto) -> TractResult<Kernel> {
    let machine = OneAgainstOne::read(node)?;
    let inputs = machine.vectors.width;
    Ok(Kernel::of_width(
        inputs..=inputs,
        machine.output_count(),
        move |row, outputs| machine.evaluate(row, outputs),
    ))
}

/// Class probabilities from pairwise ones, by the second method of Wu, Lin and Weng (2004): the
/// p that minimises pᵀQp. It stops as early as scikit-learn does, to give the same answer.
fn couple(beats: &[Vec<f64>], p: &mut [f64]) {
    let k = p.len();
    let entry = |i: usize, j: usize| {
        if i == j {
            beats.iter().map(|other| other[i].powi(2)).sum()
        } else {
            -beats[i][j] * beats[j][i]
        }
    };
    let q: Vec<Vec<f64>> = (0..k)
        .map(|i| (0..k).map(|j| entry(i, j)).collect())
        .collect();
    let excess = |p: &[f64], i: usize| {
        dot(&q[i], p)
            - q.iter()
                .zip(p)
                .map(|(row, share)| share * dot(row, p))
                .sum::<f64>()
    };
    p.fill(1.0 / k as f64);
    for _ in 0..MOST_ROUNDS {
        if (0..k).all(|i| excess(p, i).abs() < TOLERANCE / k as f64) {
            break;
        }
        for i in 0..k {
            let step = -excess(p, i) / q[i][i];
            p[i] += step;
            for share in p.iter_mut() {
                *share /= 1.0 + step;
            }
        }
    }
}
