use super::effects::{Effect, Field, Form, Group};
use super::grid::{Dimension, Grid};
use super::mean::Mean;
use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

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
        let matrix = |n| Form::Matrix(Arc::new(Array2::from_shape_fn((n, n), |(p, q)| (-0.7f64).powi(p.abs_diff(q) as i32))));
        let single = |i: usize| Group { grid: part(&[i]), form: [Form::Random, Form::Systematic, matrix(whole.0[i].size)][forms[i] as usize].clone() };
        let groups = if is_joint { vec![Group { grid: part(&[2, 0]), form: matrix(8) }, single(1)] } else { (0..3).map(single).collect() };
        let mut field = field(&whole, vec![Effect { groups, ..Effect::gaussian("u", terms, &whole, &Form::Random) }]);
        field.values[missing] = f64::NAN;
        let mean = Mean::new(&field, part(&(0..3).filter(|i| averaged >> i & 1 == 1).collect::<Vec<_>>()));
        let found = mean.of_field(&field, &mut Vec::new()).unwrap();

        let members = |k| (0..24).filter(|&p| p != missing && whole.position_in(&mean.kept, p) == k).collect::<Vec<_>>();
        let covariance = |field: &Field, p, q| field.correlation([p, q]) * field.u(p, None) * field.u(q, None);
        for (k, l) in (0..found.values.len()).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            let (left, right) = (members(k), members(l));
            let sum: f64 = left.iter().map(|&p| right.iter().map(|&q| covariance(&field, p, q)).sum::<f64>()).sum();
            prop_assert!((covariance(&found, k, l) - sum / (left.len() * right.len()) as f64).abs() < 1e-9);
        }
    }
}
