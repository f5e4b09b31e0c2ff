use super::*;
use crate::model::Model;
use crate::quantity::probability::coverage_factor;
use crate::testing::{assert_near, noise, seeded};
use ndarray::array;
use proptest::prelude::*;
use std::sync::Arc;

fn points(x: Vec<f64>, y: Vec<f64>, degree: usize) -> CurveData {
    CurveData {
        weighting: Weighting::Relative(vec![1.0; x.len()]),
        x,
        y,
        degree,
        through_zero: false,
    }
}

/// Eight points with normal errors of 0.1 about `truth`, a thousand times over.
fn trials(truth: fn(f64) -> f64) -> Vec<CurveData> {
    let trial = |errors: &[f64]| {
        let x: Vec<_> = (0..8).map(f64::from).collect();
        let y = x
            .iter()
            .zip(errors)
            .map(|(&x, e)| truth(x) + 0.1 * e)
            .collect();
        points(x, y, 1)
    };
    noise(8000, 5).chunks(8).map(trial).collect()
}

fn share(trials: &[CurveData], holds: impl Fn(&CurveData, FittedCurve) -> bool) -> f64 {
    let held = trials
        .iter()
        .filter(|data| holds(data, data.fit().unwrap()));
    held.count() as f64 / trials.len() as f64
}

#[test]
fn the_interval_of_a_line_covers_the_truth_as_often_as_it_says() {
    let covers = |_: &CurveData, line: FittedCurve| {
        (line.at(9.0) - 19.0).abs() <= coverage_factor(0.95, line.dof()) * line.u_at(9.0)
    };
    assert_near(share(&trials(|x| 1.0 + 2.0 * x), covers), 0.95, 0.02);
}

#[test]
fn lack_of_fit_is_rare_for_a_line_and_usual_for_a_parabola() {
    let fails = |data: &CurveData, line| data.lack_of_fit(&line).unwrap() < 0.01;
    for weighting in [
        Weighting::Relative(vec![1.0; 8]),
        Weighting::Known(vec![0.1; 8]),
    ] {
        let weighted = |truth| {
            let mut trials = trials(truth);
            trials
                .iter_mut()
                .for_each(|data| data.weighting = weighting.clone());
            trials
        };
        assert_near(share(&weighted(|x| 2.0 * x), fails), 0.01, 0.01);
        assert!(share(&weighted(|x| 2.0 * x + 0.06 * x * x), fails) > 0.9);
    }
}

#[test]
fn a_line_through_zero_matches_its_closed_form() {
    let data = CurveData {
        through_zero: true,
        weighting: Weighting::Known(vec![0.1, 0.2]),
        ..points(vec![1.0, 4.0], vec![2.0, 9.0], 1)
    };
    // Σwxy/Σwx², with a variance of 1/Σwx².
    let line = data.fit().unwrap().about(0.0);
    assert_near(line.coefficients[0], 0.0, 0.0);
    assert_near(line.coefficients[1], 1100.0 / 500.0, 1e-14);
    assert_near(line.covariance[(1, 1)], 1.0 / 500.0, 1e-17);
}

#[test]
fn a_parabola_has_no_inverse_beyond_its_turn() {
    let x = vec![0.0, 1.0, 2.0, 3.0];
    let y = x.iter().map(|x| x * (10.0 - x)).collect();
    let curve = Arc::new(points(x, y, 2).fit().unwrap());
    let inverse = CurveFunction::new("", curve, Direction::Backwards, &[]);
    let rows = array![
        [24.0, 0.0, 0.0, 0.0],
        [-11.0, 0.0, 0.0, 0.0],
        [26.0, 0.0, 0.0, 0.0]
    ];
    let found = inverse.evaluate(rows.view()).unwrap();
    assert_near(found[[0, 0]], 4.0, 1e-12);
    assert_near(found[[1, 0]], -1.0, 1e-12);
    assert!(found[[2, 0]].is_nan());
}

proptest! {
    #![proptest_config(seeded(32))]
    #[test]
    fn a_cubic_far_from_zero_is_inverted_and_has_the_slopes_of_its_differences(
        offset in -1e4..1e4f64,
        place in 0.0..9.0f64,
        seed in 0..100u64,
    ) {
        let truth = |i: f64| 3.0 - i - 0.01 * i.powi(3);
        let x = (0..10).map(|i| offset + f64::from(i)).collect();
        let y = (0..10).zip(noise(10, seed)).map(|(i, e)| truth(i.into()) + 0.01 * e).collect();
        let curve = Arc::new(points(x, y, 3).fit().unwrap());
        let function = |direction| CurveFunction::new("", curve.clone(), direction, &[]);
        let at = |direction, row: [f64; 5]| {
            function(direction).evaluate(array![row].view()).unwrap()[[0, 0]]
        };
        let row = |argument| [argument, 0.5, -1.0, 2.0, 0.3];
        let y = at(Direction::Forwards, row(offset + place));
        assert_near(at(Direction::Backwards, row(y)), offset + place, 1e-10);
        for direction in Direction::ALL {
            let point = row(if direction == Direction::Backwards { y } else { offset + place });
            let slopes = function(direction).sensitivities(&point, &[]).unwrap();
            for (i, slope) in slopes.iter().enumerate() {
                let moved = |step: f64| {
                    let mut point = point;
                    point[i] += step;
                    at(direction, point)
                };
                assert_near(*slope, (moved(1e-3) - moved(-1e-3)) / 2e-3, 1e-6);
            }
        }
    }
}
