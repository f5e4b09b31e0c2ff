//! Support vector machines.

use super::kernel::{Kernel, class_labels, indices, numbers};
use super::scores::{Transform, dot, logistic};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail, ensure};

type Similarity = fn(&[f64], &[f64], [f64; 3]) -> f64;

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
    let (coefficients, count) = (
        numbers(node, "coefficients"),
        node.get_attr_opt::<usize>("n_supports")?.unwrap_or(0),
    );
    let (offset, is_one_class) = (
        numbers(node, "rho").first().copied().unwrap_or(0.0),
        node.get_attr_opt::<i64>("one_class")? == Some(1),
    );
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
        let y = offset
            + vectors.as_ref().map_or_else(
                || dot(&coefficients, row),
                |vectors| {
                    vectors
                        .similarities(row)
                        .zip(&coefficients)
                        .map(|(k, c)| k * c)
                        .sum()
                },
            );
        output[0] = if is_one_class { y.signum() } else { y };
    }))
}

pub fn classifier(node: &NodeProto) -> TractResult<Kernel> {
    let (classes, counts, transform) = (
        class_labels(node).len(),
        indices(node, "vectors_per_class")?,
        Transform::of(node)?,
    );
    let [coefficients, offsets, slopes, intercepts] =
        ["coefficients", "rho", "prob_a", "prob_b"].map(|name| numbers(node, name));
    ensure!(
        classes >= 2 && counts.len() == classes && offsets.len() == classes * (classes - 1) / 2,
        "the support vectors do not fit the classes"
    );
    let total = counts
        .iter()
        .fold(0, |total: usize, &count| total.saturating_add(count));
    let vectors = Vectors::read(node, total)?;
    ensure!(
        coefficients.len() == total * (classes - 1)
            && slopes.len() == intercepts.len()
            && [0, offsets.len()].contains(&slopes.len()),
        "the coefficients do not fit the classes"
    );
    let members: Vec<_> = counts
        .iter()
        .scan(0, |start, count| {
            Some(std::mem::replace(start, *start + count)..*start)
        })
        .collect();
    let pairs: Vec<_> = (0..classes)
        .flat_map(|i| (i + 1..classes).map(move |j| (i, j)))
        .collect();
    let width = if slopes.is_empty() {
        pairs.len().max(2)
    } else {
        classes
    };
    Ok(Kernel::of_width(
        vectors.width..=vectors.width,
        width,
        move |row, outputs| {
            let similarities: Vec<_> = vectors.similarities(row).collect();
            let side = |class: usize, against: usize| {
                dot(
                    &coefficients[against * total..][members[class].clone()],
                    &similarities[members[class].clone()],
                )
            };
            let margins: Vec<_> = pairs
                .iter()
                .zip(&offsets)
                .map(|(&(i, j), offset)| side(i, j - 1) + side(j, i) + offset)
                .collect();
            if slopes.is_empty() && classes == 2 {
                return transform.of_margin(margins[0], outputs);
            }
            if slopes.is_empty() {
                outputs.copy_from_slice(&margins);
            } else {
                let mut beats = vec![vec![0.0; classes]; classes];
                for (pair, &(i, j)) in pairs.iter().enumerate() {
                    beats[i][j] = logistic(-(slopes[pair] * margins[pair] + intercepts[pair]))
                        .clamp(1e-7, 1.0 - 1e-7);
                    beats[j][i] = 1.0 - beats[i][j];
                }
                couple(&beats, outputs);
            }
            transform.apply(outputs);
        },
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
    for _ in 0..100 {
        if (0..k).all(|i| excess(p, i).abs() < 0.005 / k as f64) {
            break;
        }
        for i in 0..k {
            let step = -excess(p, i) / q[i][i];
            p[i] += step;
            p.iter_mut().for_each(|share| *share /= 1.0 + step);
        }
    }
}
