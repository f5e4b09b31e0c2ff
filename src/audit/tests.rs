use super::levels::Level;
use super::line::Line;
use super::*;
use crate::quantity::{Seed, Size};
use crate::testing::{assert_near, noise};

fn level(reference: f64, mean: f64, u_mean: f64) -> Level {
    Level {
        reference,
        count: 30,
        mean,
        bias: mean - reference,
        corrected_bias: 0.0,
        s: None,
        u_mean: Some(u_mean),
        in_line: true,
    }
}

/// `each` instances at 1, 2, …, 20, predicted by a function of reference and normal noise.
fn simulated(each: usize, seed: u64, predict: impl Fn(f64, f64) -> f64) -> (Vec<f64>, Vec<f64>) {
    noise(20 * each, seed)
        .into_iter()
        .enumerate()
        .map(|(i, z)| ((i % 20 + 1) as f64, z))
        .map(|(r, z)| (r, predict(r, z)))
        .unzip()
}

fn instances<'a>((references, predictions): &'a (Vec<f64>, Vec<f64>)) -> Instances<'a> {
    Instances {
        references,
        predictions,
        u_references: &[],
        groups: &[],
    }
}

fn calibrated(instances: &Instances) -> Calibration {
    Calibration::new(instances, &CalibrationSettings::default()).unwrap()
}

#[test]
fn jcgm100_h3_thermometer_line() {
    let readings = [
        21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511,
    ];
    let corrections = [
        -0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160,
    ];
    let levels: Vec<_> = readings
        .into_iter()
        .zip(corrections)
        .map(|(t, b)| level(t - 20.0, b, 1.0))
        .collect();
    let line = Line::through(&levels.iter().collect::<Vec<_>>(), Weighting::Ordinary);
    assert_near(line.intercept, -0.1712, 5e-5);
    assert_near(line.u_intercept, 0.0029, 5e-5);
    assert_near(line.slope, 0.00218, 5e-6);
    assert_near(line.u_slope, 0.00067, 5e-6);
    assert_near(
        line.covariance[0][1] / (line.u_intercept * line.u_slope),
        -0.930,
        5e-4,
    );
    assert_near(line.u_at(10.0), 0.0041, 5e-5);
}

#[test]
fn the_weighted_line_matches_statsmodels() {
    // WLS(y, add_constant(x), weights=u**-2).fit()
    let levels = [
        (1.0, 1.2, 0.05),
        (2.0, 1.9, 0.1),
        (3.0, 3.3, 0.1),
        (4.0, 3.9, 0.2),
        (5.0, 5.4, 0.15),
    ]
    .map(|(x, y, u)| level(x, y, u));
    let line = Line::through(&levels.each_ref(), Weighting::Weighted);
    let ours = [
        line.intercept,
        line.slope,
        line.u_intercept,
        line.u_slope,
        line.covariance[0][1],
        line.lack_of_fit.unwrap().chi_squared,
    ];
    let theirs = [
        0.137_865_31,
        1.018_805_59,
        0.146_575_98,
        0.066_925_62,
        -0.008_177_498,
        13.163_913_596,
    ];
    ours.into_iter()
        .zip(theirs)
        .for_each(|(ours, theirs)| assert_near(ours, theirs, 1e-8));
}

#[test]
fn lack_of_fit_rejects_one_straight_line_in_twenty_and_finds_a_bend() {
    let p_value = |seed, bend: f64| {
        calibrated(&instances(&simulated(10, seed, |r, z| {
            r + bend * r * r + 0.05 * r * z
        })))
        .curve
        .line
        .lack_of_fit
        .unwrap()
        .p_value
    };
    assert_near(
        (0..1000).filter(|&seed| p_value(seed, 0.0) < 0.05).count() as f64 / 1000.0,
        0.05,
        0.025,
    );
    assert!(p_value(0, 0.02) < 1e-4);
}

#[test]
fn u_model_follows_a_known_scatter_and_only_the_papers_reading_shrinks_with_more_data() {
    let predict = |r, z| 3.0 - 2.0 * (r + 0.02 * r * z);
    let [small, large] =
        [100, 1600].map(|each| calibrated(&instances(&simulated(each, 1, predict))).curve);
    for r in [3.0, 10.0, 18.0] {
        assert_near(large.correct(predict(r, 0.0)), r, 0.005);
        assert_near(large.u_model_of_mean(r) / (0.02 * r / 40.0), 1.0, 0.06);
        assert_near(small.u_model(r) / (0.02 * r), 1.0, 0.2);
        assert_near(
            small.u_model_of_mean(r) / large.u_model_of_mean(r),
            4.0,
            0.8,
        );
    }
}

#[test]
fn u_model_does_not_dip_at_a_level_with_many_instances() {
    let curve = calibrated(&instances(&simulated(2000, 1, |r, z| r + 0.01 * z))).curve;
    (100..2000).for_each(|i| assert_near(curve.u_model(f64::from(i) / 100.0), 0.01, 0.0006));
}

#[test]
fn a_relative_error_keeps_its_size_over_decades_and_in_a_thin_tail() {
    let decades: (Vec<_>, Vec<_>) = noise(100, 1)
        .iter()
        .enumerate()
        .map(|(i, z)| (10f64.powi(i as i32 % 5), z))
        .map(|(r, z)| (r, r + 0.01 * r * z))
        .unzip();
    let curve = calibrated(&instances(&decades)).curve;
    [1.0, 100.0, 10_000.0]
        .into_iter()
        .for_each(|y| assert_near(curve.u_model(y) / y, 0.01, 0.003));

    let skewed: (Vec<_>, Vec<_>) = noise(3000, 2)
        .iter()
        .zip(noise(3000, 3))
        .map(|(a, z)| (20.0 * a.exp(), z))
        .map(|(r, z)| (r, r + 0.02 * r * z))
        .unzip();
    let curve = Calibration::new(
        &instances(&skewed),
        &CalibrationSettings {
            level_width: Some(5.0),
            ..Default::default()
        },
    )
    .unwrap()
    .curve;
    assert_near(curve.u_model(450.0), 9.0, 2.0);
}

#[test]
fn noise_seldom_passes_for_a_slope_although_the_weights_are_rough() {
    let passes = (0..600)
        .filter(|&seed| {
            calibrated(&instances(&simulated(5, seed, |_, z| z)))
                .curve
                .line
                .slope_is_significant
        })
        .count();
    assert!(passes < 60, "{passes}");
}

#[test]
fn the_references_uncertainty_adds_in_quadrature() {
    let data = simulated(30, 1, |r, z| r + 0.1 * z);
    let with = calibrated(&Instances {
        u_references: &[0.3; 600],
        ..instances(&data)
    })
    .curve
    .u_model(8.0);
    assert_near(
        with,
        calibrated(&instances(&data)).curve.u_model(8.0).hypot(0.3),
        1e-12,
    );
}

#[test]
fn intervals_from_u_model_hold_95_percent_and_those_of_the_mean_do_not() {
    let data = simulated(200, 2, |r, z| 1.1 * r + (0.2 + 0.03 * r) * z);
    let coverage = Coverage::cross_fit(
        &instances(&data),
        &CalibrationSettings::default(),
        0.95,
        Seed(1),
    )
    .unwrap();
    for reading in [&coverage.single, &coverage.conformal] {
        assert_near(reading.overall.rate.unwrap(), 0.95, 0.01);
        reading
            .thirds
            .iter()
            .for_each(|third| assert_near(third.rate.unwrap(), 0.95, 0.02));
    }
    // 2Φ(1.96/√160) − 1
    assert_near(coverage.of_mean.overall.rate.unwrap(), 0.123, 0.02);
}

#[test]
fn the_conformal_factor_is_unbounded_below_nineteen_scores() {
    let factor = |count: u32| {
        crate::quantity::statistics::conformal_quantile((1..=count).map(f64::from).collect(), 0.95)
    };
    assert_eq!(
        [factor(18), factor(19), factor(100)],
        [f64::INFINITY, 19.0, 96.0]
    );
}

#[test]
fn a_flat_response_is_never_divided_by() {
    let curve = calibrated(&instances(&simulated(30, 1, |_, _| 7.3))).curve;
    assert!(!curve.line.slope_is_significant);
    assert_near(curve.correct(7.3), 7.3, 0.0);
    assert_near(
        curve.u_model(7.3),
        (1..=20)
            .map(|r| (f64::from(r) - 7.3).powi(2) / 20.0)
            .sum::<f64>()
            .sqrt(),
        1e-9,
    );
}

#[test]
fn the_target_is_met_above_the_value_where_it_equals_the_scatter() {
    let curve = calibrated(&instances(&simulated(500, 1, |r, z| r + 0.125 * z))).curve;
    let spans = TargetRanges::new(&curve, Size::Relative(0.01)).single;
    assert!(!spans[0].meets && spans[spans.len() - 1].meets);
    assert_near(spans[0].to, 12.5, 1.5);
}
