//! The kinds of regressor against scikit-learn and SciPy, and on problems whose answer is known.

use super::boosting::BoostingSettings;
use super::forest::ForestSettings;
use super::gp::GpSettings;
use super::pls::PlsSettings;
use super::ridge::RidgeSettings;
use super::spectral::{Filter, Treatment};
use super::*;
use crate::learn::fit::{Fit, Fitting};
use crate::learn::{Dataset, Errors, Scaling, ScalingMethod};
use crate::model::gaussian_process::{GaussianProcess, Kernel, Points};
use crate::model::spectrum::{Preprocessing, SavitzkyGolay};
use crate::model::{Regressor, predict};
use crate::progress::Silent;
use crate::quantity::{Seed, statistics};
use crate::testing::{assert_near, noise, seeded};
use ndarray::{Array2, ArrayView1, ArrayView2, array, aview1, s};
use proptest::prelude::*;

/// From `tests/fixtures/make_regressors.py`.
fn answer(name: &str) -> Vec<f64> {
    let text = include_str!("../../../tests/fixtures/regressors.json");
    let all: serde_json::Value = serde_json::from_str(text).unwrap();
    serde_json::from_value(all[name].clone()).unwrap()
}

/// The first of the fixture's rows train, and the others are predicted.
const SEEN: usize = 13;

fn fixture_rows() -> Array2<f64> {
    Array2::from_shape_vec((16, 20), answer("rows")).unwrap()
}

#[track_caller]
fn assert_all_near(got: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(got.len(), expected.len());
    for (&got, &expected) in got.iter().zip(expected) {
        assert_near(got, expected, tolerance);
    }
}

fn dataset(inputs: Array2<f64>, references: Vec<f64>) -> Dataset {
    Dataset {
        names: (0..inputs.ncols()).map(|i| format!("x{i}")).collect(),
        measurand: "y".into(),
        lines: (0..references.len() as u64).collect(),
        inputs,
        references,
        ..Dataset::default()
    }
}

/// Standard normal inputs, and references with normal noise of the size `u`.
fn simulated(shape: (usize, usize), law: fn(ArrayView1<f64>) -> f64, u: f64, seed: u64) -> Dataset {
    let inputs = Array2::from_shape_vec(shape, noise(shape.0 * shape.1, seed)).unwrap();
    let rows = inputs.rows().into_iter().zip(noise(shape.0, !seed));
    let references = rows.map(|(row, z)| law(row) + u * z).collect();
    dataset(inputs, references)
}

fn fit_with(recipe: Recipe, data: &Dataset, validation: Option<&Dataset>, logs: &[&str]) -> Fit {
    let scaling = Scaling {
        inputs: ScalingMethod::Standard,
        target: ScalingMethod::Standard,
        logarithmic: crate::testing::names(logs),
        bands: 0..0,
    };
    let fitting = Fitting {
        training: data,
        validation,
        scaling: &scaling,
        steps: recipe.steps(data.len()),
        stop_at: 1.0,
        seed: Seed(1),
    };
    recipe.fit(fitting, &Silent).unwrap()
}

fn fit(recipe: impl Into<Recipe>, data: &Dataset) -> Fit {
    fit_with(recipe.into(), data, None, &[])
}

fn values(fit: &Fit, rows: ArrayView2<f64>) -> Vec<f64> {
    predict(&fit.regressor, rows).unwrap()
}

fn rmse(fit: &Fit, data: &Dataset) -> f64 {
    Errors::between(&values(fit, data.inputs.view()), &data.references).rmse
}

fn trees(count: usize) -> [Recipe; 2] {
    let mut boosting = BoostingSettings::default();
    boosting.trees = count;
    boosting.learning_rate = 0.2;
    let forest = ForestSettings {
        trees: count,
        ..ForestSettings::default()
    };
    [boosting.into(), forest.into()]
}

#[test]
fn ridge_and_pls_agree_with_scikit_learn() {
    let ridge = Recipe::from(RidgeSettings { penalty: Some(0.7) });
    let pls = |count| {
        Recipe::from(PlsSettings {
            components: Some(count),
        })
    };
    let treatment = Treatment {
        snv: true,
        savgol: Some(Filter {
            window: 7,
            degree: 2,
            derivative: 1,
        }),
        bands: None,
    };
    let rows = fixture_rows();
    for (name, recipe, width) in [
        ("wide ridge", ridge.clone(), 20),
        ("narrow ridge", ridge, 5),
        ("pls", pls(4), 20),
        ("treated pls", treatment.before(pls(3)), 20),
    ] {
        let seen = rows.slice(s![..SEEN, ..width]).to_owned();
        let fitted = fit(recipe, &dataset(seen, answer("targets")[..SEEN].to_vec()));
        assert_all_near(
            &values(&fitted, rows.slice(s![SEEN.., ..width])),
            &answer(name),
            1e-9,
        );
    }
}

#[test]
fn the_filter_agrees_with_scipy_up_to_the_ends() {
    for (name, filter) in [
        ("smoothed", SavitzkyGolay::new(5, 3, 0)),
        ("second derivative", SavitzkyGolay::new(9, 4, 2)),
    ] {
        let preprocessing = Preprocessing {
            bands: 0..20,
            snv: false,
            filter,
        };
        let filtered = preprocessing.apply(fixture_rows());
        assert_all_near(&filtered.row(0).to_vec(), &answer(name), 1e-10);
    }
}

#[test]
fn a_process_has_the_mean_and_deviation_of_scikit_learns() {
    let rows = fixture_rows();
    for (name, kernel) in Kernel::NAMED {
        let points = Points::new(rows.slice(s![..SEEN, ..2]), array![1.5, 3.0]);
        let targets = answer("targets");
        let process = GaussianProcess::posterior(kernel, points, 0.05, aview1(&targets[..SEEN]));
        let saved = serde_json::to_string(&process.unwrap()).unwrap();
        let process: GaussianProcess = serde_json::from_str(&saved).unwrap();
        let new = rows.slice(s![SEEN.., ..2]);
        let mut found = process.members(new).concat();
        found.extend(process.standard_deviations(new).unwrap());
        assert_all_near(&found, &answer(name), 1e-10);
    }
}

#[test]
fn a_processs_deviation_is_the_size_of_its_errors_also_on_a_logarithmic_scale() {
    let [mut seen, mut new] =
        [1, 2].map(|seed| simulated((150, 3), |x| (2.0 * x[0]).sin(), 0.1, seed));
    for logs in [&[][..], &["y"]] {
        let fitted = fit_with(GpSettings::default().into(), &seen, None, logs);
        let deviations = fitted.regressor.deviations(new.inputs.view()).unwrap();
        let errors = values(&fitted, new.inputs.view())
            .into_iter()
            .zip(&new.references);
        let ratios = errors
            .zip(deviations)
            .map(|((y, reference), sd)| (y - reference) / sd);
        assert_near(statistics::root_mean_square(ratios), 1.0, 0.25);
        if logs.is_empty() {
            assert!(rmse(&fitted, &new) < 0.14);
        }
        for reference in seen.references.iter_mut().chain(&mut new.references) {
            *reference = 50.0 * reference.exp();
        }
    }
}

#[test]
fn planes_cope_with_an_orthogonal_design_and_with_collinear_inputs() {
    let level = |(row, input): (usize, usize)| ((row >> (input % 3)) & 1) as f64;
    for width in [3, 5] {
        let inputs = Array2::from_shape_fn((32, width), level);
        let exact = inputs.column(0).to_owned() + 2.0 * &inputs.column(1);
        let interacting = &exact + &inputs.column(1) * &inputs.column(2);
        for (references, least) in [(exact, 0.0), (interacting, 0.25)] {
            let data = dataset(inputs.clone(), references.to_vec());
            let all = PlsSettings {
                components: Some(width),
            };
            for recipe in [
                all.into(),
                PlsSettings::default().into(),
                Recipe::from(RidgeSettings::default()),
            ] {
                let fitted = fit(recipe, &data);
                assert_near(rmse(&fitted, &data), least, 0.03);
                // Off the design, copies of an input disagree, and huge opposed slopes would show.
                let apart = Array2::from_shape_fn((1, width), |(_, input)| f64::from(input > 2));
                assert!(values(&fitted, apart.view())[0].abs() < 4.0);
            }
        }
    }
}

#[test]
fn replicates_in_groups_do_not_talk_ridge_into_fitting_noise() {
    let samples = simulated((20, 40), |_| 0.0, 1.0, 3);
    let mut data = samples.select(&Vec::from_iter((0..80).map(|row| row / 4)));
    let penalty = |data: &Dataset| match fit(RidgeSettings::default(), data).settled {
        Recipe::Ridge(settled) => settled.penalty.unwrap(),
        other => panic!("{other:?}"),
    };
    assert!(penalty(&data) < 1.0);
    data.groups = (0..80).map(|row| (row / 4).to_string()).collect();
    assert!(penalty(&data) > 20.0);
    data.groups.clear();
    data.times = (0..80).map(|row| f64::from(row / 4)).collect();
    assert!(penalty(&data) > 20.0);
}

#[test]
fn trees_find_a_step_and_boosting_stops_before_it_fits_the_noise() {
    let law = |x: ArrayView1<f64>| if x[0] > 0.3 && x[1] < 0.5 { 2.0 } else { 0.0 };
    let seen = simulated((600, 3), law, 0.3, 1);
    let new = simulated((600, 3), law, 0.3, 2);
    let [boosting, _] = trees(300);
    let boosted = fit_with(boosting, &seen, Some(&new), &[]);
    assert!(boosted.kept_at < 0.2);
    assert!(rmse(&boosted, &new) < 0.4);
    let [_, forest] = trees(30);
    assert!(rmse(&fit(forest, &seen), &new) < 0.42);
}

#[test]
fn trees_learn_from_what_is_missing_and_blank_what_is_undefined() {
    let mut data = simulated((400, 2), |x| x[1], 0.05, 1);
    for row in (0..400).step_by(4) {
        data.inputs[[row, 0]] = f64::NAN;
        data.references[row] += 5.0;
    }
    for recipe in trees(30) {
        let fitted = fit(recipe, &data);
        let rows = array![
            [f64::NAN, 0.0],
            [0.0, 0.0],
            [0.0, f64::NAN],
            [f64::INFINITY, 0.0]
        ];
        let found = values(&fitted, rows.view());
        assert_all_near(&found[..2], &[5.0, 0.0], 0.3);
        assert!(found[2].abs() < 1.5 && found[3].is_nan());
    }
}

#[test]
fn a_tree_whose_branch_leads_backwards_is_not_well_formed() {
    let is_well_formed = |lower: usize, input: usize| {
        let tree = format!("[[0,1,0,0],[0,{lower},{input},0],[1,0,0,0],[2,0,0,0]]");
        let saved = format!(r#"{{"trees": {{"offset": 0, "trees": [{tree}]}}}}"#);
        serde_json::from_str::<Box<dyn Form>>(&saved)
            .unwrap()
            .is_well_formed(1)
    };
    assert!(is_well_formed(2, 0));
    assert!(!is_well_formed(1, 0) && !is_well_formed(3, 0) && !is_well_formed(2, 1));
}

proptest! {
    #![proptest_config(seeded(6))]
    #[test]
    fn a_rows_value_depends_neither_on_its_batch_nor_on_saving(seed: u64, rows in 12..60usize) {
        let data = simulated((rows, 4), |x| x[0] * x[1], 0.1, seed);
        let snv = Treatment { snv: true, ..Treatment::default() };
        let [boosting, forest] = trees(5);
        let gp = Recipe::from(GpSettings::default());
        let imputed = imputation::ImputationSettings::before(gp.clone());
        for recipe in [snv.before(boosting.clone()), boosting, forest, gp, imputed] {
            let fitted = fit(recipe, &data);
            let saved = serde_json::to_string(&fitted.regressor).unwrap();
            let loaded: Regressor = serde_json::from_str(&saved).unwrap();
            prop_assert!(loaded.is_well_formed());
            for (row, value) in values(&fitted, data.inputs.view()).into_iter().enumerate() {
                let alone = predict(&loaded, data.inputs.slice(s![row..=row, ..])).unwrap();
                prop_assert_eq!(alone, [value]);
            }
        }
    }
}
