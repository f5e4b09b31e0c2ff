//! The checks of each class, recalibration and conformal sets, on classifiers of known faults.

use super::*;
use crate::check::CheckKind;
use crate::nominal::survey::Survey;

fn has_failing_class(rows: &Predictions) -> bool {
    let strata = summed(rows, Design::default());
    let survey = Survey::new(&strata, Population::default());
    let classes = survey.class_calibrations(&rows.classes, &Settings::default());
    classes.iter().any(|class| class.excess() > 1.0)
}

fn failed(found: &Assessment) -> Vec<CheckKind> {
    let checks = verdict(found).checks.into_iter();
    let failed = checks.filter(|check| check.has_failed());
    failed.map(|check| check.name).collect()
}

#[test]
fn true_probabilities_seldom_fail_however_rare_or_many_their_classes() {
    let falling: Vec<_> = (1..=40).map(|rank| 0.5f64.powi(rank)).collect();
    for shares in [&[0.4, 0.6][..], &[0.005, 0.995], &falling] {
        let fails = |&seed: &u64| has_failing_class(&bayes(600, shares, shares, seed));
        assert!((0..100).filter(fails).count() <= 4, "{shares:?}");
    }
}

#[test]
fn shifted_shares_fail_although_the_modal_class_is_calibrated() {
    for (real, believed) in [([0.4, 0.6], [0.5, 0.5]), ([0.02, 0.98], [0.005, 0.995])] {
        let found = assessed(&bayes(5000, &real, &believed, 1));
        assert!(failed(&found).contains(&CheckKind::ClassTotals));
        assert!(!failed(&found).contains(&CheckKind::Calibrated));
        assert_eq!(verdict(&found).conclusion, Conclusion::DoesNotHold);
    }
}

#[test]
fn a_rare_class_fails_by_its_ece_when_its_errors_cancel_in_its_total() {
    // 1 % of the rows are given 0.9 and have the class in 40 % of cases; the others make up for it.
    let is_marked = |row: usize| row.is_multiple_of(100);
    let p = |row| if is_marked(row) { 0.9 } else { 0.005 };
    let has_class = |row: usize| row % 100 == 1 || is_marked(row) && row / 100 % 5 < 2;
    let unfilled = Predictions {
        classes: names(&["rare", "usual"]),
        labels: (0..10_000)
            .map(|row| Some(usize::from(!has_class(row))))
            .collect(),
        ..Predictions::default()
    };
    let pmfs = (0..10_000).flat_map(|row| [p(row), 1.0 - p(row)]);
    let found = assessed(&unfilled.with_pmfs(pmfs.collect()));
    assert_near(found.by_class[0].ece, (50.0 + 50.5) / 10_000.0, 1e-12);
    let fails = |kind| failed(&found).contains(&kind);
    assert!(fails(CheckKind::ClassEce));
    assert!(!fails(CheckKind::ClassTotals) && !fails(CheckKind::Calibrated));
}

#[test]
fn a_significant_gap_that_is_too_small_to_matter_passes() {
    let rows = bayes(100_000, &[0.49, 0.51], &[0.51, 0.49], 1);
    let strata = summed(&rows, Design::default());
    let survey = Survey::new(&strata, Population::default());
    let first = &survey.class_calibrations(&rows.classes, &Settings::default())[0];
    assert!(first.gap > first.gap_by_chance && first.excess() < 1.0);
}

#[test]
fn copies_within_groups_do_not_make_a_gap_significant() {
    let copies: Vec<_> = (0..2000).map(|row| row % 50).collect();
    let failures = |is_grouped: bool| {
        let fails = |&seed: &u64| {
            let mut rows = bayes(50, &[0.5, 0.5], &[0.5, 0.5], seed);
            if is_grouped {
                rows.groups = (0..50).map(|group| group.to_string()).collect();
            }
            has_failing_class(&rows.select(&copies))
        };
        (0..40).filter(fails).count()
    };
    assert!(failures(false) > 30 && failures(true) <= 2);
}

#[test]
fn a_class_of_a_few_rows_leaves_the_verdict_open_and_an_absent_one_does_not() {
    for (rarest, conclusion) in [
        (1e-3, Conclusion::NotEstablished),
        (1e-9, Conclusion::Holds),
    ] {
        let shares = [0.5, 0.5 - rarest, rarest];
        let found = assessed(&bayes(3000, &shares, &shares, 1));
        assert_eq!(verdict(&found).conclusion, conclusion);
    }
}

#[test]
fn recalibration_recovers_a_temperature_and_a_shift_of_the_shares() {
    let real = [0.6, 0.3, 0.1];
    let mut rows = bayes(10_000, &real, &[1.0 / 3.0; 3], 1);
    for mut pmf in rows.pmfs.rows_mut() {
        pmf.mapv_inplace(|p| p * p);
        pmf /= pmf.sum();
    }
    let found = assessed(&rows).recalibration.unwrap();
    assert!(found.helps && found.passes);
    assert_near(found.fitted.temperature, 2.0, 0.1);
    for class in [1, 2] {
        let shift = found.fitted.offsets[class] - found.fitted.offsets[0];
        assert_near(shift, (real[class] / real[0]).ln(), 0.12);
    }
}

#[test]
fn recalibration_gives_some_probability_to_a_class_that_was_ruled_out() {
    let mut rows = bayes(2000, &[0.5, 0.5], &[0.5, 0.5], 1);
    rows.pmfs.mapv_inplace(|p| (2.0 * p).round() / 2.0);
    let found = assessed(&rows).recalibration.unwrap();
    assert!(found.raw_cross_entropy.is_infinite() && found.scores.cross_entropy < 0.45);
}

#[test]
fn only_sets_by_class_hold_a_rare_class_in_new_rows() {
    let shares = [0.02, 0.98];
    let known = bayes(20_000, &shares, &shares, 1);
    let rare = bayes(2000, &[1.0, 0.0], &shares, 2);
    for (sets, least, most) in [(SetKind::Overall, 0.0, 0.3), (SetKind::ByClass, 0.92, 0.98)] {
        let settings = Settings {
            sets,
            ..Settings::default()
        };
        let found = assessed_with(&known, Design::default(), &settings);
        let is_warned = warnings(&found, &settings).concat().contains("by-class");
        assert_eq!(is_warned, sets == SetKind::Overall);
        let threshold = found.conformal.unwrap().classes[0].threshold;
        let held = rare.pmfs.column(0).mapv(|p| f64::from(p >= threshold));
        assert!((least..most).contains(&held.mean().unwrap()));
    }
}

proptest! {
    #![proptest_config(seeded(100))]
    #[test]
    fn a_recalibrated_pmf_is_a_pmf(p in pmfs(), temperature in 0.01..100.0f64, b in -20.0..20.0f64) {
        let offsets = (0..p.len()).map(|class| b * (class % 2) as f64).collect();
        let q = Recalibration { temperature, offsets, floor: f64::MIN_POSITIVE }.apply(&p);
        prop_assert!(q.iter().all(|q| (0.0..=1.0).contains(q)));
        assert_near(q.iter().sum(), 1.0, 1e-12);
    }
}
