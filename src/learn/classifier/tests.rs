use super::*;
use crate::model::Model;
use crate::progress::Silent;
use crate::testing::{assert_near, names, noise};
use ndarray::{Axis, array};

fn dataset(inputs: Array2<f64>, labels: impl IntoIterator<Item = usize>) -> Dataset {
    let names = (0..inputs.ncols()).map(|i| format!("x{i}")).collect();
    Dataset {
        names,
        inputs,
        references: labels.into_iter().map(|class| class as f64).collect(),
        ..Dataset::default()
    }
}

fn trained(trainer: &Trainer, data: &Dataset, copies: usize) -> Classifier {
    trainer
        .train(
            data,
            &names(&["a", "b"]),
            &|row| Ok(data.inputs.select(Axis(0), &vec![row; copies])),
            Seed(1),
            &Silent,
        )
        .unwrap()
}

fn small() -> Dataset {
    dataset(
        array![
            [0.0, 1.0],
            [1.0, 0.5],
            [0.5, 2.0],
            [1.5, 1.5],
            [3.0, 2.0],
            [2.0, 4.0],
            [4.0, 3.5]
        ],
        [0, 0, 0, 0, 1, 1, 1],
    )
}

#[test]
fn qda_matches_scipys_multivariate_t_and_counts_an_observation_once() {
    for copies in [1, 25] {
        assert_near(
            trained(&Trainer::Quadratic, &small(), copies)
                .evaluate(array![[2.0, 2.0]].view())
                .unwrap()[[0, 0]],
            0.57843951947,
            1e-9,
        );
    }
}

#[test]
fn logistic_regression_matches_scikit_learn() {
    // Two softmax rows with a penalty of 1 are one logit with C = 2.
    assert_near(
        trained(&Trainer::Logistic, &small(), 1)
            .evaluate(array![[2.0, 2.0]].view())
            .unwrap()[[0, 0]],
        0.548297,
        1e-4,
    );
}

#[test]
fn a_class_of_one_and_collinear_or_constant_inputs_still_give_pmfs() {
    let data = dataset(
        array![
            [0.0, 0.0, 7.0],
            [1.0, 2.0, 7.0],
            [2.0, 4.0, 7.0],
            [9.0, 18.0, 7.0]
        ],
        [0, 0, 0, 1],
    );
    for trainer in [Trainer::Quadratic, Trainer::Logistic, Trainer::Trees(50)] {
        let pmfs = trained(&trainer, &data, 1)
            .evaluate(data.inputs.view())
            .unwrap();
        assert!(pmfs[[0, 0]] > 0.7 && pmfs[[3, 1]] > 0.5, "{pmfs}");
        assert_near(pmfs.sum(), 4.0, 1e-12);
    }
}

#[test]
fn a_tree_on_all_inputs_agrees_with_linfas() {
    use linfa::prelude::*;
    let z = noise(2400, 1);
    let rows = Array2::from_shape_fn((800, 3), |(i, j)| z[3 * i + j]);
    let labels: Vec<_> = rows
        .rows()
        .into_iter()
        .map(|x| usize::from(x[0] > 0.3) + usize::from(x[1] + 0.2 * x[2] > 0.0))
        .collect();
    let ours = trees::Grower {
        rows: rows.view(),
        labels: &labels,
        classes: 3,
        tried: 3,
    }
    .grow((0..500).collect(), &mut Seed(1).generator());
    let part = |count: usize| ndarray_linfa::Array2::from_shape_fn((count, 3), |at| rows[at]);
    let theirs = linfa_trees::DecisionTree::params()
        .fit(&Dataset::new(
            part(500),
            ndarray_linfa::Array1::from(labels[..500].to_vec()),
        ))
        .unwrap()
        .predict(&part(800));
    assert!((0..500).all(|row| ours.vote(rows.row(row)) == labels[row]));
    // Ties between equally good splits are broken differently.
    assert!(
        (500..800)
            .filter(|&row| ours.vote(rows.row(row)) == theirs[row])
            .count()
            >= 285
    );
}
