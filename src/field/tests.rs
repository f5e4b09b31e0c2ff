use super::effects::{Effect, Field, Form, Group};
use super::grid::{Dimension, Grid};
use super::mean::Mean;
use ndarray::Array2;
use proptest::prelude::*;
use std::sync::Arc;

fn grid(sizes: &[usize]) -> Grid {
    Grid(
        sizes
            .iter()
            .enumerate()
            .map(|(i, &size)| Dimension {
                name: format!("d{i}"),
                size,
            })
            .collect(),
    )
}

fn field(grid: &Grid, effects: Vec<Effect>) -> Field {
    Field {
        name: "y".into(),
        unit: String::new(),
        grid: grid.clone(),
        values: vec![1.0; grid.len()],
        effects,
    }
}

#[test]
fn a_mean_of_a_million_elements_keeps_its_systematic_part() {
    let grid = grid(&[1000, 1000]);
    let effect = |u, form| Effect::gaussian("u", vec![u; grid.len()], &grid, &form);
    let field = field(
        &grid,
        vec![effect(0.5, Form::Random), effect(0.1, Form::Systematic)],
    );
    let mean = Mean::new(&field, grid)
        .of_field(&field, &mut Vec::new())
        .unwrap();
    assert!((mean.u(0, None) - 0.10000125).abs() < 1e-10);
}

/// A correlation of (−0.7)^distance.
fn alternating(size: usize) -> Form {
    let r = |(p, q): (usize, usize)| (-0.7f64).powi(p.abs_diff(q) as i32);
    Form::Matrix(Arc::new(Array2::from_shape_fn((size, size), r)))
}

fn covariance(field: &Field, p: usize, q: usize) -> f64 {
    field.correlation([p, q]) * field.u(p, None) * field.u(q, None)
}

fn assert_covariance_of_the_double_sum(field: &Field, mean: &Mean) {
    let found = mean.of_field(field, &mut Vec::new()).unwrap();
    let members = |k| -> Vec<_> {
        (0..field.values.len())
            .filter(|&p| !field.values[p].is_nan() && field.grid.position_in(&mean.kept, p) == k)
            .collect()
    };
    for k in 0..found.values.len() {
        for l in 0..=k {
            let left = members(k);
            let right = members(l);
            let with_right =
                |&p: &usize| right.iter().map(|&q| covariance(field, p, q)).sum::<f64>();
            let sum: f64 = left.iter().map(with_right).sum();
            let expected = sum / (left.len() * right.len()) as f64;
            assert!((covariance(&found, k, l) - expected).abs() < 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(256))]

    #[test]
    fn means_have_the_covariance_of_the_double_sum(
        terms in prop::collection::vec(-2.0..2.0f64, 24),
        forms in [0..3, 0..3, 0..3],
        is_joint: bool,
        averaged in 1..8usize,
        missing in 0..24usize,
    ) {
        let whole = grid(&[2, 3, 4]);
        let part = |places: &[usize]| Grid(places.iter().map(|&i| whole.0[i].clone()).collect());
        let single = |i: usize| {
            let choices = [Form::Random, Form::Systematic, alternating(whole.0[i].size)];
            Group { grid: part(&[i]), form: choices[forms[i] as usize].clone() }
        };
        let groups = if is_joint {
            vec![Group { grid: part(&[2, 0]), form: alternating(8) }, single(1)]
        } else {
            (0..3).map(single).collect()
        };
        let effect = Effect { groups, ..Effect::gaussian("u", terms, &whole, &Form::Random) };
        let mut field = field(&whole, vec![effect]);
        field.values[missing] = f64::NAN;
        let over: Vec<_> = (0..3).filter(|i| averaged >> i & 1 == 1).collect();
        assert_covariance_of_the_double_sum(&field, &Mean::new(&field, part(&over)));
    }
}
