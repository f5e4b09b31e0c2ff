use super::*;
use crate::quantity::statistics::conformal_quantile;

fn u_at(curve: &Curve, humidity: f64) -> f64 {
    let conditions = Conditions {
        inputs: &[humidity, 0.5],
        ..Conditions::default()
    };
    curve.budget(50.0, &conditions).u()
}

fn bad_when_humid(row: Row) -> f64 {
    row.z * if row.humidity > 0.9 { 2.0 } else { 0.25 }
}

#[test]
fn u_model_is_large_where_the_error_is_and_names_the_input() {
    let found = calibrated(&in_the_field(3000, 1, bad_when_humid));
    assert_near(u_at(&found.curve, 0.96), 2.0, 0.5);
    assert_near(u_at(&found.curve, 0.4), 0.25, 0.07);
    assert_eq!(found.drivers.len(), 1);
    assert_eq!(found.drivers[0].name, "humidity");

    let new = in_the_field(10_000, 2, bad_when_humid);
    let humid: Vec<_> = (0..new.len())
        .filter(|&row| new.inputs[0].values[row] > 0.9)
        .collect();
    assert_near(held(&found.curve, &new), 0.95, 0.015);
    assert!(held(&found.curve, &new.select(&humid)) > 0.9);
}

#[test]
fn the_worst_tenth_fails_an_interval_that_ignores_the_inputs() {
    let instances = in_the_field(2000, 1, bad_when_humid);
    let blind = CalibrationSettings {
        error_model: ErrorModelKind::ByEstimate,
        ..CalibrationSettings::default()
    };
    let found = verdict_with(&instances, &blind);
    assert!(found.fails(CheckKind::LocalCoverage));
    assert_eq!(found.conclusion, Conclusion::NotEstablished);
    assert!(verdict(&instances).passed);
}

#[test]
fn an_even_error_seldom_gets_trees_or_fails_a_check() {
    let sound = |seed| in_the_field(300, seed, |row| row.z);
    assert!(
        mean_over_seeds(40, |seed| curve_of(&sound(seed))
            .depends_on_conditions()
            .into())
            <= 0.05
    );
    assert!(mean_over_seeds(40, |seed| verdict(&sound(seed)).passed.into()) >= 0.95);
}

#[test]
fn the_shortcut_through_the_trees_changes_nothing() {
    let curve = curve_of(&in_the_field(1000, 1, bad_when_humid));
    let rows = ndarray::array![[0.85, 0.5], [0.95, 0.4], [0.9, 0.45]];
    let model = crate::model::Equations::parse(&["y = a + b"]).unwrap();
    let together = curve
        .budgets_of_rows(&model, rows.view(), &[50.0; 3], &[])
        .unwrap();
    for (row, budget) in rows.rows().into_iter().zip(together) {
        let conditions = Conditions {
            inputs: row.as_slice().unwrap(),
            ..Conditions::default()
        };
        assert_eq!(curve.budget(50.0, &conditions).u(), budget.u());
    }
}

#[test]
fn a_models_own_sd_is_followed_rescaled_and_judged() {
    let sd = |humidity: f64| 0.1 + humidity * humidity;
    let with_claim = |claim: &dyn Fn(f64) -> f64| {
        let mut instances = in_the_field(2000, 1, |row| sd(row.humidity) * row.z);
        instances.model_sds = instances.inputs[0]
            .values
            .iter()
            .map(|&h| claim(h))
            .collect();
        instances.inputs.clear();
        calibrated(&instances)
    };
    let proud = with_claim(&|humidity| sd(humidity) / 3.0);
    let audit = proud.model_sd.unwrap();
    assert_near(audit.ratio, 3.0, 0.2);
    assert!(audit.used && audit.judgement == Judgement::TooSmall);
    let conditions = Conditions {
        model_sd: Some(0.2),
        ..Conditions::default()
    };
    assert_near(proud.curve.budget(50.0, &conditions).u(), 0.6, 0.05);

    assert_eq!(
        with_claim(&sd).model_sd.unwrap().judgement,
        Judgement::AboutRight
    );
    let blind = with_claim(&|_| 2.0).model_sd.unwrap();
    assert!(!blind.used && blind.judgement == Judgement::TooLarge);
}

/// References recorded with a noise of 0.4, of which `stated` is stated.
fn noisy(model_error: f64, stated: f64, seed: u64) -> Instances {
    let mut instances = in_the_field(2000, seed, |row| model_error.hypot(0.4) * row.z);
    instances.reference_noise = vec![stated; 2000];
    instances.inputs.clear();
    instances
}

#[test]
fn stated_noise_is_taken_out_and_put_back_for_the_coverage() {
    let (found, coverage) = with_settings(&noisy(0.3, 0.4, 1), &CalibrationSettings::default());
    assert_near(found.curve.u_model(50.0), 0.3, 0.04);
    assert_near(coverage.single.overall.rate.unwrap(), 0.95, 0.012);
}

#[test]
fn the_upper_limit_of_what_is_left_is_above_the_truth_19_times_in_20() {
    let is_above = |seed| {
        let budget = curve_of(&noisy(0.15, 0.4, seed)).budget(50.0, &Conditions::default());
        f64::from(budget.upper_limit() >= 0.15)
    };
    assert_near(mean_over_seeds(100, is_above), 0.95, 0.05);
}

#[test]
fn noise_beyond_the_scatter_fails_and_noise_that_is_right_does_not() {
    assert!(verdict(&noisy(0.0, 0.45, 1)).fails(CheckKind::Noise));
    assert!((0..10).all(|seed| !verdict(&noisy(0.0, 0.4, seed)).fails(CheckKind::Noise)));
}

#[test]
fn the_coverage_factor_follows_the_shape_of_many_errors() {
    let factor = |count, error: fn(Row) -> f64, u_other| {
        let curve = curve_of(&in_the_field(count, 1, error));
        let budget = curve.typical_budget(50.0, None);
        CoverageFactors::new(&curve, 0.95)
            .expansion(&budget, u_other)
            .k
    };
    let rectangular = |row: Row| 2.0 * normal_cdf(row.z) - 1.0;
    // JCGM 100, G.1.3; a large normal part; and Student's t for 30 degrees of freedom.
    assert_near(factor(3000, rectangular, 0.0), 1.65, 0.03);
    assert_near(factor(3000, rectangular, 10.0), 1.96, 0.005);
    assert_near(factor(30, rectangular, 0.0), 2.042, 0.001);
}

#[test]
fn ten_or_twenty_samples_give_intervals_that_hold() {
    for count in [10, 20] {
        let coverage = |seed| {
            let biased = |row: Row| 0.03 * row.reference + row.z;
            held(
                &curve_of(&in_the_field(count, seed, biased)),
                &in_the_field(200, seed + 1000, biased),
            )
        };
        assert_near(mean_over_seeds(150, coverage), 0.95, 0.02);
    }
}

#[test]
fn u_model_follows_a_known_scatter_and_only_the_papers_reading_shrinks_with_more_data() {
    let predict = |r, z| 3.0 - 2.0 * (r + 0.02 * r * z);
    let [small, large] = [100, 1600].map(|each| curve_of(&at_levels(each, 1, predict)));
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
    let curve = curve_of(&at_levels(2000, 1, |r, z| r + 0.01 * z));
    for estimate in (100..2000).map(|i| f64::from(i) / 100.0) {
        assert_near(
            curve.budget(estimate, &Conditions::default()).u(),
            0.01,
            0.0006,
        );
    }
}

#[test]
fn a_relative_error_keeps_its_size_over_decades_and_in_a_thin_tail() {
    let with_percent = |references: Vec<f64>, percent: f64| {
        let draws = references.iter().zip(noise(references.len(), 3));
        let predictions = draws.map(|(r, z)| r + percent / 100.0 * r * z).collect();
        curve_of(&instances(references, predictions))
    };
    let decades = with_percent((0..500).map(|i| 10f64.powi(i % 5)).collect(), 1.0);
    for y in [1.0, 100.0, 10_000.0] {
        assert_near(decades.u_model(y) / y, 0.01, 0.003);
    }
    let skewed = with_percent(noise(3000, 2).iter().map(|a| 20.0 * a.exp()).collect(), 2.0);
    assert_near(skewed.u_model(450.0), 9.0, 2.0);
}

#[test]
fn the_references_uncertainty_adds_in_quadrature() {
    let exact = at_levels(30, 1, |r, z| r + 0.1 * z);
    let uncertain = Instances {
        u_references: vec![0.3; 600],
        ..exact.clone()
    };
    assert_near(
        curve_of(&uncertain).u_model(8.0),
        curve_of(&exact).u_model(8.0).hypot(0.3),
        1e-12,
    );
}

#[test]
fn intervals_from_u_model_hold_95_percent_and_those_of_the_mean_do_not() {
    let instances = at_levels(200, 2, |r, z| 1.1 * r + (0.2 + 0.03 * r) * z);
    let (_, coverage) = with_settings(&instances, &CalibrationSettings::default());
    for reading in [&coverage.single, &coverage.conformal] {
        assert_near(reading.overall.rate.unwrap(), 0.95, 0.01);
        for third in &reading.thirds {
            assert_near(third.rate.unwrap(), 0.95, 0.02);
        }
    }
    // 2Φ(1.96/√160) − 1
    assert_near(coverage.of_mean.overall.rate.unwrap(), 0.123, 0.02);
}

#[test]
fn the_conformal_factor_is_unbounded_below_nineteen_scores() {
    let factor = |count: u32| conformal_quantile((1..=count).map(f64::from).collect(), 0.95);
    assert_eq!(
        [factor(18), factor(19), factor(100)],
        [f64::INFINITY, 19.0, 96.0]
    );
}

#[test]
fn the_target_is_met_above_the_value_where_it_equals_the_scatter() {
    let found = calibrated(&at_levels(500, 1, |r, z| r + 0.125 * z));
    let spans = TargetRanges::new(&found, Size::Relative(0.01)).single;
    assert!(!spans[0].meets && spans[spans.len() - 1].meets);
    assert_near(spans[0].to, 12.5, 1.5);
}

#[test]
fn a_target_that_typical_inputs_meet_is_missed_by_the_humid_ones() {
    let found = calibrated(&in_the_field(2000, 1, bad_when_humid));
    let ranges = TargetRanges::new(&found, Size::Absolute(1.2));
    assert!(ranges.single.iter().all(|span| span.meets));
    assert_near(ranges.share_met.unwrap(), 0.9, 0.03);
}

#[test]
fn readings_that_lack_an_input_are_covered_although_too_few_prove_them_worse() {
    let with_gaps = |count: usize, every: usize, seed: u64| {
        let lacks = |number: usize| number.is_multiple_of(every);
        let error = |row: Row| row.z * if lacks(row.number) { 1.35 } else { 1.0 };
        let mut instances = in_the_field(count, seed, error);
        for number in (0..count).filter(|&number| lacks(number)) {
            instances.inputs[1].values[number] = f64::NAN;
        }
        instances
    };
    let curves: Vec<_> = (0..30)
        .map(|seed| curve_of(&with_gaps(300, 25, seed)))
        .collect();
    let rate = |new: &Instances| mean_over_seeds(30, |seed| held(&curves[seed as usize], new));
    assert_near(rate(&with_gaps(1000, 1, 100)), 0.95, 0.025);
    assert_near(rate(&in_the_field(1000, 101, |row| row.z)), 0.95, 0.02);
}
