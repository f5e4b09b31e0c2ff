//! u_physical against closed forms and many plain draws, on models that are made to fool probes.

use super::*;
use crate::audit::tests::uncorrected;
use crate::model::Equations;
use crate::quantity::probability::normal_cdf;
use crate::quantity::statistics::standard_deviation;
use crate::quantity::{Component, Correlation, Distribution, Input, Size};
use crate::testing::{assert_near, names, noise};
use ndarray::{Array1, ArrayView1, Axis};
use std::f64::consts::{PI, TAU};
use std::sync::atomic::{AtomicUsize, Ordering};

/// It says nothing of its jumps or slopes, as a caller's own model need not.
struct BlackBox<F> {
    inputs: Vec<String>,
    outputs: Vec<String>,
    function: F,
    claimed_slopes: Option<Array1<f64>>,
    is_continuous: Option<bool>,
    evaluations: AtomicUsize,
}

fn black_box<F: Fn(&[f64]) -> f64>(width: usize, function: F) -> BlackBox<F> {
    BlackBox {
        inputs: (0..width).map(|input| format!("x{input}")).collect(),
        outputs: names(&["y"]),
        function,
        claimed_slopes: None,
        is_continuous: None,
        evaluations: AtomicUsize::new(0),
    }
}

fn continuous<F: Fn(&[f64]) -> f64>(width: usize, function: F) -> BlackBox<F> {
    BlackBox {
        is_continuous: Some(true),
        ..black_box(width, function)
    }
}

impl<F: Fn(&[f64]) -> f64 + Send + Sync> Model for BlackBox<F> {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.evaluations.fetch_add(rows.nrows(), Ordering::Relaxed);
        let values = rows.map_axis(Axis(1), |row| (self.function)(&row.to_vec()));
        Ok(values.insert_axis(Axis(1)))
    }

    fn is_continuous(&self) -> Option<bool> {
        self.is_continuous
    }

    fn exact_slopes(&self, _row: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.claimed_slopes.clone()
    }
}

/// Inputs with u = 1 and one shape. The first two have the correlation `r`.
fn joint(width: usize, distribution: Distribution, r: f64) -> Joint {
    let component = Component {
        distribution,
        ..Component::normal(1.0)
    };
    let input = |place| Input::new(&format!("x{place}"), 0.0, vec![component.clone()]);
    let between = ["x0".into(), "x1".into()];
    let stated = Vec::from_iter((r != 0.0).then_some(Correlation { between, r }));
    Joint::new((0..width).map(input).collect(), &stated).unwrap()
}

fn normal(width: usize) -> Joint {
    joint(width, Distribution::Normal, 0.0)
}

/// A reading whose first input is `first`, and whose others are 0.
fn at(first: f64, width: usize) -> Reading {
    let mut values = vec![0.0; width];
    values[0] = first;
    Reading {
        values,
        uncertainties: vec![None; width],
        time: None,
    }
}

fn measured(
    model: &dyn Model,
    joint: &Joint,
    readings: &[Reading],
    seed: u64,
) -> Vec<ReadingResult> {
    let ranges = vec![[-50.0, 50.0]; model.inputs().len()];
    let drawing = Drawing {
        count: None,
        sampling: Sampling::Sobol,
        seed: Seed(seed),
        probed_within: Some(&ranges),
    };
    let evaluator = ReadingEvaluator::new(model, uncorrected(), joint, drawing, 0.95).unwrap();
    let results = evaluator.measure(&readings.iter().collect::<Vec<_>>());
    results.unwrap().into_iter().map(Option::unwrap).collect()
}

fn at_zero(joint: &Joint, function: impl Fn(&[f64]) -> f64 + Send + Sync) -> ReadingResult {
    let width = joint.inputs.len();
    measured(&black_box(width, function), joint, &[at(0.0, width)], 1)[0]
}

/// A linear row is within 1 %. A drawn one may be further off only as far as its error says.
#[track_caller]
fn assert_right(found: &ReadingResult, u: f64, case: impl std::fmt::Debug) {
    let by_error = if found.draws > 0 {
        4.0 * found.error
    } else {
        0.0
    };
    assert!(
        (found.u_physical - u).abs() <= by_error.max(0.01 * u),
        "{case:?}: u is {u}, but {} ± {} from {} draws",
        found.u_physical,
        found.error,
        found.draws
    );
}

fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// The standard deviation of a normal variable of variance 1, plus a step along a direction that
/// has this `cosine` with it.
fn with_step(height: f64, distance: f64, cosine: f64) -> f64 {
    let beyond = normal_cdf(-distance);
    let of_step = height * height * beyond * (1.0 - beyond);
    (1.0 + 2.0 * height * cosine * density(distance) + of_step).sqrt()
}

/// The same with a change of slope in place of the step.
fn with_kink(change: f64, distance: f64, cosine: f64) -> f64 {
    let beyond = normal_cdf(-distance);
    let mean = density(distance) - distance * beyond;
    let variance = beyond - distance * mean - mean * mean;
    (1.0 + 2.0 * change * cosine * beyond + change * change * variance).sqrt()
}

/// A sum of the inputs with a variance of 1.
fn total(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / (x.len() as f64).sqrt()
}

const WIDE: usize = FEW_SOURCES + 6;

#[test]
fn a_linear_model_is_exact_without_draws() {
    let shapes = [
        Distribution::Normal,
        Distribution::Rectangular,
        Distribution::Arcsine,
        Distribution::T { dof: 4.0 },
    ];
    for (shape, width) in shapes.into_iter().flat_map(|s| [(s, 2), (s, WIDE)]) {
        let found = at_zero(&joint(width, shape, -0.5), |x| 7.0 + 3.0 * x[0] + x[1]);
        let u = 7f64.sqrt() * shape.standard_deviation().unwrap();
        assert_eq!(found.draws, 0, "{shape:?}");
        assert_near(found.u_physical, u, 1e-9);
        assert_near(found.estimate, 7.0, 1e-9);
    }
}

#[test]
fn steps_and_kinks_are_found_at_any_distance_and_in_any_direction() {
    for width in [1, 4, WIDE] {
        let joint = normal(width);
        let root = (width as f64).sqrt();
        // Each direction is a unit vector: the linear part's, an input's, and one between.
        let oblique = Array1::from(noise(width, 3)).mapv(|z| z + 0.5);
        let directions = [
            Array1::from_elem(width, 1.0 / root),
            Array1::from_shape_fn(width, |input| f64::from(input == 0)),
            &oblique / oblique.dot(&oblique).sqrt(),
        ];
        for (seed, direction) in (1..).zip(&directions) {
            let cosine = direction.sum() / root;
            // A further input, which is exact, chooses the case.
            let cases = cases();
            let model = black_box(width + 1, |x| {
                let uncertain = &x[..width];
                let case = cases[(x[width] as usize).min(cases.len() - 1)];
                total(uncertain) + case.at(ndarray::aview1(uncertain).dot(direction))
            });
            let mut inputs = joint.inputs.clone();
            inputs.push(Input::new("case", 0.0, Vec::new()));
            let reading = |case: usize| {
                let mut reading = at(0.0, width + 1);
                reading.values[width] = case as f64;
                reading
            };
            let readings: Vec<_> = (0..cases.len()).map(reading).collect();
            let results = measured(&model, &Joint::new(inputs, &[]).unwrap(), &readings, seed);
            for (found, case) in results.iter().zip(&cases) {
                assert_right(found, case.u(cosine), (width, seed, case));
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Feature {
    is_step: bool,
    size: f64,
    distance: f64,
}

impl Feature {
    fn at(self, z: f64) -> f64 {
        let beyond = (z - self.distance).max(0.0);
        self.size
            * if self.is_step {
                f64::from(beyond > 0.0)
            } else {
                beyond
            }
    }

    fn u(self, cosine: f64) -> f64 {
        let closed_form = if self.is_step { with_step } else { with_kink };
        closed_form(self.size, self.distance, cosine)
    }
}

fn cases() -> Vec<Feature> {
    let mut cases = Vec::new();
    for is_step in [true, false] {
        for size in [0.03, -0.1, 0.3, 2.0] {
            cases.extend([0.0, 1.0, 2.0, 2.5, 3.0].map(|distance| Feature {
                is_step,
                size,
                distance,
            }));
        }
    }
    cases
}

#[test]
fn products_and_curves_that_have_no_slope_are_drawn() {
    type Function = fn(&[f64]) -> f64;
    let sine_variance = |rate: f64| (1.0 - (-2.0 * rate * rate).exp()) / 2.0;
    let cases: [(Function, f64); 9] = [
        (|x| x[0] * x[1], 1.0),
        (|x| x[0] * x[1] * x[2], 1.0),
        (|x| x[2] + 0.3 * x[0] * x[1], 1.09),
        (|x| x[0] + 0.05 * x[0] * x[1] * x[1], 1.1075),
        (|x| x[0].abs(), 1.0 - 2.0 / PI),
        (|x| x[1] + x[0] * x[0] - x[2] * x[2], 5.0),
        (|x| x[0] + 0.02 * x[0].powi(3), 1.126),
        // These two vanish at the probes along their input.
        (|x| x[1] + 0.05 * x[0] * (x[0] * x[0] - 16.0), 1.4375),
        (|x| x[1] + (PI * x[0]).sin(), 1.0 + sine_variance(PI)),
    ];
    for width in [3, WIDE] {
        for (case, (function, variance)) in cases.into_iter().enumerate() {
            let model = continuous(width, function);
            let found = measured(&model, &normal(width), &[at(0.0, width)], 1)[0];
            assert!(found.draws > 0, "{width} inputs, case {case}");
            assert_right(&found, variance.sqrt(), (width, case));
        }
    }
}

/// Smooth models from nearly linear to strongly curved, so that some lie near the probes' limits.
#[test]
fn linear_and_mildly_curved_rows_agree_with_many_plain_draws() {
    const DRAWS: usize = 20_000;
    let shapes = [
        (Distribution::Normal, 0.0),
        (Distribution::Normal, 0.8),
        (Distribution::Rectangular, -0.6),
        (Distribution::T { dof: 8.0 }, 0.0),
    ];
    for (seed, (shape, r)) in (1..).zip(shapes) {
        let joint = joint(3, shape, r);
        let function = |x: &[f64]| x[0].tanh() + 0.3 * (x[1] + x[0]).sin() * x[2].exp() + x[2];
        let model = continuous(3, function);
        let sampler = Sampler::new(&joint, Sampling::Sobol);
        let errors = sampler.draw(DRAWS, &mut Seed(99).generator()).unwrap();
        let errors = errors / shape.standard_deviation().unwrap();
        let size = |row: usize| 0.005 * 1.15f64.powi(row as i32);
        let reading = |row: usize| Reading {
            values: noise(3, 100 * seed + row as u64),
            uncertainties: vec![Some(size(row)); 3],
            time: None,
        };
        let readings: Vec<_> = (0..30).map(reading).collect();
        let results = measured(&model, &joint, &readings, seed);
        for (row, found) in results.iter().enumerate() {
            let rows = &errors * size(row) + ndarray::aview1(&readings[row].values);
            let values = model.evaluate(rows.view()).unwrap().column(0).to_vec();
            assert_right(found, standard_deviation(&values), (shape, r, row));
            let mean = crate::quantity::statistics::mean(&values);
            assert_near(found.estimate, mean, 0.05 * found.u_physical);
        }
        let linear = results.iter().filter(|found| found.draws == 0).count();
        assert!((5..28).contains(&linear), "{shape:?}: {linear}");
    }
}

#[test]
fn a_mildly_curved_row_needs_few_draws_and_a_skewed_one_many() {
    let rectangular = joint(4, Distribution::Rectangular, 0.0);
    let model = continuous(4, |x| {
        5.0 + x[0] + 0.3 * x[1] * x[2] + 0.2 * x[1] * x[1] + 0.1 * x[0].powi(3)
    });
    let found = measured(&model, &rectangular, &[at(0.0, 4)], 1)[0];
    // The fourth and sixth moments are 9/5 and 27/7.
    let variance: f64 = 1.0 + 0.09 + 0.04 * 0.8 + 0.2 * 1.8 + 0.01 * 27.0 / 7.0;
    assert!((1..100).contains(&found.draws), "{found:?}");
    assert_near(found.u_physical, variance.sqrt(), 0.003);
    assert_near(found.estimate, 5.2, 1e-3);

    let model = continuous(1, |x| x[0] + 0.15 * x[0] * x[0]);
    let found = measured(&model, &normal(1), &[at(0.0, 1)], 1)[0];
    assert_near(found.interval[0], -1.96 + 0.15 * 1.96 * 1.96, 0.05);
    assert_near(found.interval[1], 1.96 + 0.15 * 1.96 * 1.96, 0.1);
}

#[test]
fn a_cubic_does_not_hide_a_kink() {
    let kinks = cases().into_iter().filter(|case| !case.is_step);
    for (seed, case) in (0..).zip(kinks) {
        let model = continuous(4, |x| total(x) + case.at(0.6 * x[0] + 0.8 * x[2]));
        let found = measured(&model, &normal(4), &[at(0.0, 4)], seed)[0];
        assert_right(&found, case.u(0.7), case);
    }
}

#[test]
fn a_limit_in_the_heavy_tail_of_a_t_is_not_taken_for_linear() {
    let heavy = joint(1, Distribution::T { dof: 3.0 }, 0.0);
    assert!(at_zero(&heavy, |x| x[0].clamp(-9.0, 9.0)).draws > 0);
}

#[test]
fn skewed_inputs_are_drawn_and_keep_their_skewed_interval() {
    for width in [1, WIDE] {
        let found = at_zero(&joint(width, Distribution::Exponential, 0.0), |x| {
            100.0 * x[0]
        });
        assert_near(found.u_physical, 100.0, 1e-3);
        assert_near(found.interval[0], 100.0 * (-0.975f64.ln() - 1.0), 3.0);
        assert_near(found.interval[1], 100.0 * (-0.025f64.ln() - 1.0), 20.0);
    }
}

#[test]
fn rounding_that_rivals_u_is_not_taken_for_a_slope() {
    // Steps of 1/16 in the output, and a u of half a step.
    let found = at_zero(&normal(2), |x| f64::from((1e6 + total(x) / 32.0) as f32));
    assert!(found.draws > 0);
    let squared_steps = 2.0 * normal_cdf(-1.0) + 6.0 * normal_cdf(-3.0);
    assert_right(&found, squared_steps.sqrt() / 16.0, "float32");
}

#[test]
fn equations_that_can_jump_are_always_drawn() {
    // No probe need fall in so narrow a window.
    let window = Equations::parse(&["y = x0 + if(abs(x0 - 2.2) < 0.1, 3, 0)"]).unwrap();
    let results = measured(&window, &normal(1), &[at(0.0, 1), at(-40.0, 1)], 1);
    assert!(results.iter().all(|found| found.draws > 0));
    let line = Equations::parse(&["y = 2*x0"]).unwrap();
    assert_eq!(measured(&line, &normal(1), &[at(0.0, 1)], 1)[0].draws, 0);
}

#[test]
fn missing_and_exact_inputs_do_not_move() {
    for width in [3, WIDE] {
        let mut inputs = normal(width).inputs;
        inputs[0].components[0].size = Size::Relative(0.1);
        let joint = Joint::new(inputs, &[]).unwrap();
        let model = black_box(width, |x| x[0].max(0.0) + 2.0 * x[1]);
        let exact = Reading {
            uncertainties: vec![Some(0.0); width],
            ..at(30.0, width)
        };
        let readings = [at(f64::NAN, width), at(30.0, width), exact];
        let results = measured(&model, &joint, &readings, 1);
        for (found, u) in results.iter().zip([2.0, 13f64.sqrt(), 0.0]) {
            assert_eq!(found.draws, 0);
            assert_near(found.u_physical, u, 1e-9);
        }
    }
}

#[test]
fn a_reading_of_exact_inputs_costs_one_value() {
    let exact = Joint::new(vec![Input::new("x0", 0.0, Vec::new())], &[]).unwrap();
    let model = continuous(1, |x| x[0] * x[0]);
    let found = measured(&model, &exact, &[at(3.0, 1)], 1)[0];
    assert_eq!([found.estimate, found.u_physical], [9.0, 0.0]);
    assert_eq!(model.evaluations.into_inner(), 1);
}

#[test]
fn a_window_has_one_systematic_error_and_many_random_ones() {
    let random = Component {
        effect: crate::quantity::Effect::Random,
        ..Component::normal(1.0)
    };
    let input = Input::new("x", 0.0, vec![Component::normal(0.5), random]);
    let row = Joint::new(vec![input], &[]).unwrap();
    for lags in [3, WIDE] {
        let window = row.over_window(&names(&["x"]), lags).unwrap();
        let found = at_zero(&window, total);
        assert_eq!(found.draws, 0);
        assert_near(
            found.u_physical,
            (1.0 + 0.25 * (lags + 1) as f64).sqrt(),
            1e-9,
        );
    }
}

#[test]
fn wrong_slopes_from_a_model_cost_draws_and_not_accuracy() {
    let model = BlackBox {
        claimed_slopes: Some(Array1::from(noise(WIDE, 1)) + 1.0),
        ..black_box(WIDE, |x| total(x) + 1e-4 * x[0] * x[0])
    };
    let found = measured(&model, &normal(WIDE), &[at(0.0, WIDE)], 1)[0];
    assert!(found.draws > 0);
    assert_right(&found, 1.0, "wrong slopes");
}

#[test]
fn a_linear_model_of_many_inputs_costs_fewer_values_than_it_has_inputs() {
    const WIDTH: usize = 200;
    let model = black_box(WIDTH, total);
    let readings: Vec<_> = (0..20).map(|row| at(f64::from(row), WIDTH)).collect();
    measured(&model, &normal(WIDTH), &readings, 1);
    assert!(model.evaluations.into_inner() < readings.len() * WIDTH / 2);
}

#[test]
fn a_result_does_not_depend_on_the_readings_around_it() {
    for width in [2, WIDE] {
        let model = continuous(width, |x| total(x) + 0.1 * x[0].abs());
        let reading = |row: i32| at(f64::from(row), width);
        let readings: Vec<_> = (-6..6).map(reading).collect();
        let together = measured(&model, &normal(width), &readings, 1);
        assert!(together[0].draws == 0 && together[6].draws > 0);
        for row in [0, 6] {
            let alone = measured(&model, &normal(width), &readings[row..=row], 1);
            assert_eq!(format!("{:?}", alone[0]), format!("{:?}", together[row]));
        }
    }
}
