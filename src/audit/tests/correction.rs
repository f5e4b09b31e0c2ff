use super::*;

/// The best predictor of a reference of which it sees half the variance.
fn half_explained(count: usize, seed: u64) -> Instances {
    let predictions = noise(count, seed);
    let unseen = noise(count, seed + 1000);
    let references = predictions
        .iter()
        .zip(unseen)
        .map(|(p, rest)| p + rest)
        .collect();
    instances(references, predictions)
}

#[test]
fn regression_to_the_mean_is_left_alone_unless_the_line_is_asked_for() {
    let field = half_explained(3000, 1);
    let auto = calibrated(&field);
    assert_eq!(auto.curve.correction.method(), CorrectionMethod::None);
    assert_near(auto.curve.line.slope, 0.5, 0.03);

    let settings = CalibrationSettings {
        correction: CorrectionMethod::Line,
        ..CalibrationSettings::default()
    };
    let (forced, _) = with_settings(&field, &settings);
    // 2p − (p + rest) has the variance 2.
    assert_near(forced.rmse_corrected, 2f64.sqrt(), 0.08);
    assert!(
        forced
            .warnings(&field, &settings)
            .concat()
            .contains("raises the RMSE")
    );
}

#[test]
fn a_sound_model_is_seldom_corrected() {
    let is_corrected = |seed| {
        let method = curve_of(&half_explained(50, seed)).correction.method();
        f64::from(method != CorrectionMethod::None)
    };
    assert!(mean_over_seeds(200, is_corrected) < 0.05);
}

#[test]
fn a_gain_and_an_offset_are_removed_by_the_line() {
    let curve = curve_of(&at_levels(30, 1, |r, z| 3.0 - 2.0 * r + 0.1 * z));
    assert_eq!(curve.correction.method(), CorrectionMethod::Line);
    assert_near(curve.correct(3.0 - 2.0 * 7.5), 7.5, 0.01);
}

#[test]
fn an_exact_line_needs_no_curve() {
    let curve = curve_of(&at_levels(10, 1, |r, _| 0.1 * r + 0.7));
    assert_eq!(curve.correction.method(), CorrectionMethod::Line);
    assert!(curve.u_model(5.0) < 1e-12);
}

#[test]
fn a_saturating_response_is_corrected_between_its_levels() {
    let response = |r: f64| 30.0 * (1.0 - (-r / 15.0).exp());
    let found = calibrated(&at_levels(30, 1, |r, z| response(r) + 0.02 * z));
    assert_eq!(found.curve.correction.method(), CorrectionMethod::Curve);
    assert_eq!(found.held_out, HeldOut::Levels);
    for between in [1.5, 7.5, 12.5, 19.5] {
        assert_near(found.curve.correct(response(between)), between, 0.02);
        let slope = 2.0 * (-between / 15.0).exp();
        assert_near(found.curve.slope_at(response(between)) * slope, 1.0, 0.03);
    }
}

#[test]
fn a_bias_of_each_level_on_its_own_stays_in_u_model() {
    let biases = noise(21, 5);
    let curve = curve_of(&at_levels(50, 1, |r, z| {
        r + 0.1 * biases[r as usize] + 0.01 * z
    }));
    let between: Vec<_> = (1..20).map(|r| curve.u_model(f64::from(r) + 0.5)).collect();
    assert!(root_mean_square(between) > 0.07);
}

#[test]
fn the_statistics_follow_their_definitions() {
    // Errors 1, −1, 2, 0 against references 1, 2, 3, 6, whose squared deviations sum to 14.
    let found = Performance::of(&[1.0, -1.0, 2.0, 0.0], &[1.0, 2.0, 3.0, 6.0]);
    assert_near(found.bias, 0.5, 1e-15);
    assert_near(found.r2.unwrap(), 1.0 - 6.0 / 14.0, 1e-15);
    assert_near(found.sep.unwrap(), (5.0f64 / 3.0).sqrt(), 1e-15);
    assert_near(found.rpd.unwrap(), (14.0f64 / 5.0).sqrt(), 1e-15);
    assert!(Performance::of(&[1.0], &[1.0]).sep.is_none());
}
