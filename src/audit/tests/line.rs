use super::*;
use crate::audit::levels::Level;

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
        rows: Vec::new(),
    }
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

fn line_of(instances: &Instances) -> Line {
    Line::of(
        instances,
        &Levels::of(instances, None, 5),
        Weighting::Weighted,
    )
}

#[test]
fn lack_of_fit_rejects_one_straight_line_in_twenty_and_finds_a_bend() {
    let p_value = |seed, bend: f64| {
        let instances = at_levels(10, seed, |r, z| r + bend * r * r + 0.05 * r * z);
        line_of(&instances).lack_of_fit.unwrap().p_value
    };
    let rejected = (0..1000).filter(|&seed| p_value(seed, 0.0) < 0.05).count();
    assert_near(rejected as f64 / 1000.0, 0.05, 0.025);
    assert!(p_value(0, 0.02) < 1e-4);
}

#[test]
fn noise_seldom_passes_for_a_slope_although_the_weights_are_rough() {
    let passes =
        (0..600).filter(|&seed| line_of(&at_levels(5, seed, |_, z| z)).slope_is_significant);
    assert!(passes.count() < 60);
}

#[test]
fn a_few_distinct_references_get_the_line_through_their_rows() {
    // scipy.stats.linregress
    let references = vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
    let predictions = vec![1.2, 1.9, 3.3, 3.9, 5.4, 5.8, 7.1, 8.3];
    let found = calibrated(&instances(references, predictions));
    assert_eq!(found.line_through, LinePoints::Rows);
    assert_near(found.curve.line.slope, 1.0083333333, 1e-9);
    assert_near(found.curve.line.u_slope, 0.0370453033, 1e-9);
}

#[test]
fn continuous_references_get_levels_without_a_width() {
    let found = calibrated(&in_the_field(3000, 1, |row| row.z));
    assert_eq!(found.line_through, LinePoints::Levels);
    assert_eq!(found.level_width, Some(1.0));
}

#[test]
fn a_flat_response_is_never_divided_by() {
    let curve = calibrated(&at_levels(30, 1, |_, _| 7.3)).curve;
    assert!(!curve.line.slope_is_significant);
    assert_near(curve.correct(7.3), 7.3, 0.0);
    let rms = root_mean_square((1..=20).map(|r| f64::from(r) - 7.3));
    assert_near(curve.u_model(7.3), rms, 1e-9);
}
