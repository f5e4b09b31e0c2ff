//! Totals and accuracies from a sample of labels, on maps whose truth is known.

use super::*;
use crate::nominal::survey::Survey;
use rand::Rng;

const REPEATS: u64 = 200;

/// A map whose probabilities expect far too much of the first class.
fn map() -> Predictions {
    let mut map = bayes(3000, &[0.2, 0.8], &[0.4, 0.6], 1);
    map.areas = (0..3000).map(|row| 1.0 + (row % 3) as f64).collect();
    map
}

/// Labels each row with the probability that `chance` gives it, and weights it if asked.
fn sampled(
    map: &Predictions,
    is_weighted: bool,
    rng: &mut impl Rng,
    chance: impl Fn(usize) -> f64,
) -> Predictions {
    let mut rows = map.clone();
    for row in 0..map.len() {
        rows.labels[row] = map.labels[row].filter(|_| rng.random_bool(chance(row)));
        rows.weights
            .extend(is_weighted.then(|| chance(row).recip()));
    }
    rows
}

/// Asserts that the errors of the first class's total have no bias, and the stated size.
fn assert_true_uncertainty(map: &Predictions, design: Design, draw: impl Fn(Seed) -> Predictions) {
    let area_of_class = |row| map.area(row) * f64::from(map.label(row) == Some(0));
    let truth: f64 = (0..map.len()).map(area_of_class).sum();
    let standardised = |seed| {
        let strata = summed(&draw(Seed(seed)), design);
        let survey = Survey::new(&strata, Population::default());
        let total = survey.class_total(0, "").corrected;
        (total.estimate.unwrap() - truth) / total.u.unwrap()
    };
    let errors: Vec<_> = (0..REPEATS).map(standardised).collect();
    assert_near(statistics::mean(&errors), 0.0, 0.25);
    assert_near(statistics::standard_deviation(&errors), 1.0, 0.15);
}

#[test]
fn a_random_sample_corrects_the_total_whether_it_is_small_or_most_of_the_map() {
    let map = map();
    for share in [0.1, 0.8] {
        let draw = |seed: Seed| sampled(&map, false, &mut seed.generator(), |_| share);
        assert_true_uncertainty(&map, Design::default(), draw);
    }
}

#[test]
fn strata_or_weights_undo_a_sample_that_favours_one_mapped_class() {
    let map = map();
    let chance = |row| [0.3, 0.08][map.pmf(row).mode];
    for (strata, is_weighted) in [
        (Stratification::Counted, false),
        (Stratification::None, true),
    ] {
        let design = Design {
            strata,
            is_weighted,
            has_hard_labels: false,
        };
        let draw = |seed: Seed| sampled(&map, is_weighted, &mut seed.generator(), chance);
        assert_true_uncertainty(&map, design, draw);

        let found = assessed_with(&draw(Seed(0)), design, &Settings::default());
        let whole = assessed(&map);
        assert_near(found.scores.unwrap().loss, whole.scores.unwrap().loss, 0.03);
        assert_near(found.by_class[0].labelled_share, 0.2, 0.04);
    }
    let is_doubted = |chance: &dyn Fn(usize) -> f64| {
        let found = assessed(&sampled(&map, false, &mut Seed(0).generator(), chance));
        let said = warnings(&found, &Settings::default()).concat();
        said.contains("do not look like a random sample")
    };
    assert!(is_doubted(&chance) && !is_doubted(&|_| 0.1));
}

#[test]
fn rarely_drawn_rows_keep_their_variance_although_most_of_the_map_is_labelled() {
    let map = map();
    let design = Design {
        is_weighted: true,
        ..Design::default()
    };
    let chance = |row| [0.1, 0.9][map.pmf(row).mode];
    let draw = |seed: Seed| sampled(&map, true, &mut seed.generator(), chance);
    assert_true_uncertainty(&map, design, draw);
}

#[test]
fn a_large_stratum_with_five_labels_sets_the_coverage_factor() {
    let map = map();
    let of_second = (0..map.len()).filter(|&row| map.pmf(row).mode == 1);
    let few: Vec<_> = of_second.take(5).collect();
    let chance = |row| f64::from(map.pmf(row).mode == 0 || few.contains(&row));
    let design = Design {
        strata: Stratification::Counted,
        ..Design::default()
    };
    let rows = sampled(&map, false, &mut Seed(0).generator(), chance);
    let strata = summed(&rows, design);
    let survey = Survey::new(&strata, Population::default());
    let total = survey.class_total(0, "").corrected;
    // Student's factor for four degrees of freedom (JCGM 100, table G.2).
    assert_near(total.expanded.unwrap() / total.u.unwrap(), 2.78, 0.005);
}

#[test]
fn labels_in_clusters_of_like_rows_get_the_uncertainty_of_the_clusters() {
    let mut fields = bayes(600, &[0.3, 0.7], &[0.4, 0.6], 1);
    fields.groups = (0..600).map(|field| field.to_string()).collect();
    let pixels: Vec<_> = (0..3000).map(|pixel| pixel / 5).collect();
    let draw = |seed: Seed| sampled(&fields, false, &mut seed.generator(), |_| 0.2).select(&pixels);
    assert_true_uncertainty(&fields.select(&pixels), Design::default(), draw);
}

proptest! {
    #![proptest_config(seeded(20))]
    #[test]
    fn the_estimates_sum_to_the_area_of_the_map(seed: u64, is_weighted: bool) {
        let mut map = bayes(300, &[0.2, 0.3, 0.5], &[0.5, 0.3, 0.2], seed);
        map.areas = (1..=300).map(f64::from).collect();
        let chance = |row| 0.2 + row as f64 / 600.0;
        let rows = sampled(&map, is_weighted, &mut Seed(seed).generator(), chance);
        let strata = summed(&rows, Design { is_weighted, ..Design::default() });
        let survey = Survey::new(&strata, Population::default());
        let estimates = (0..3).filter_map(|class| survey.class_total(class, "").corrected.estimate);
        assert_near(estimates.sum(), 300.0 * 301.0 / 2.0, 1e-7);
    }
}
