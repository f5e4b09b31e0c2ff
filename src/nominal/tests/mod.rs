mod believing;
mod estimating;

use super::Statistic::*;
use super::*;
use crate::audit::Conclusion;
use crate::quantity::{Seed, statistics};
use crate::testing::{assert_near, names, noise, seeded};
use ndarray::Array2;
use proptest::prelude::*;
use rand::RngExt;

fn pmfs() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-30.0..0.0f64, 2..9).prop_map(|logs| {
        let total: f64 = logs.iter().map(|log| log.exp()).sum();
        logs.iter().map(|log| log.exp() / total).collect()
    })
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn the_three_axioms_of_section_3_2_2_hold(p in pmfs(), alpha in 0.1..1.0f64) {
        let uniform = vec![1.0 / p.len() as f64; p.len()];
        let certain: Vec<_> = (0..p.len()).map(|k| f64::from(k == 1)).collect();
        for (_, statistic) in Statistic::NAMED {
            let of = |p| Pmf::new(p).statistic(statistic, alpha);
            prop_assert!(of(&p) > 0.0 && of(&p) <= of(&uniform) + 1e-12);
            prop_assert_eq!(of(&certain), 0.0);
            prop_assert!((of(&uniform) - 1.0).abs() < 1e-12);
            prop_assert!(Pmf::new(&p).star(of(&p)) <= of(&p) + 1e-15);
        }
    }

    #[test]
    fn the_rearranged_formulas_equal_the_papers(p in pmfs()) {
        let pmf = Pmf::new(&p);
        let k = p.len() as f64;
        let top = pmf.confidence();
        let squares: f64 = p.iter().map(|p| p * p).sum();
        for (statistic, plain) in [
            (Wvr, 1.0 - (k * top - 1.0) / (k - 1.0)),
            (Uvr, k * k / (k * k - 1.0) * (1.0 - top)),
            (Sdm, 1.0 - (p.iter().map(|p| (top - p).powi(2)).sum::<f64>() / (k - 1.0)).sqrt()),
            (EntropyStar, (p.iter().map(|p| p.powf(-p)).product::<f64>() - 1.0) / (k - 1.0)),
            (Cnv, 1.0 - ((k * squares - 1.0) / (k - 1.0)).sqrt()),
        ] {
            assert_near(pmf.statistic(statistic, 0.5), plain, 1e-12);
        }
    }

    #[test]
    fn wvr_sdm_and_cnv_agree_when_the_other_classes_are_equal_as_in_appendix_b(
        classes in 2..12usize,
        power in -40.0..-1.0f64,
    ) {
        let other = power.exp() / classes as f64;
        let mut p = vec![other; classes];
        p[0] = 1.0 - other * (classes - 1) as f64;
        for statistic in [Wvr, Sdm, Cnv] {
            let value = Pmf::new(&p).statistic(statistic, 1.0);
            assert_near(value / (other * classes as f64), 1.0, 1e-12);
        }
    }
}

#[test]
fn the_sdms_interval_has_the_spread_of_simulated_votes() {
    let p = [0.6, 0.3, 0.1];
    let mut rng = Seed(1).generator();
    let mut vote = || {
        let mut shares = [0.0; 3];
        (0..500)
            .map(|_| rng.random::<f64>())
            .for_each(|u| shares[usize::from(u > 0.6) + usize::from(u > 0.9)] += 0.002);
        Pmf::new(&shares).statistic(Sdm, 1.0)
    };
    let [low, high] = Pmf::new(&p).sdm_interval(500.0, 0.95).unwrap();
    let simulated: Vec<_> = (0..3000).map(|_| vote()).collect();
    let sd = statistics::standard_deviation(&simulated);
    assert_near((high - low) / 3.92 / sd, 1.0, 0.05);
    assert!(
        Pmf::new(&[0.4, 0.4, 0.2])
            .sdm_interval(500.0, 0.95)
            .is_none()
    );
}

/// Labels drawn from known logits, and PMFs from those logits times `sharpness`.
fn simulated(rows: usize, sharpness: f64) -> Predictions {
    let logits = noise(rows, 1);
    let mut rng = Seed(2).generator();
    let second = |logit: f64| 1.0 / (1.0 + (-2.0 * logit).exp());
    let pmfs = Array2::from_shape_fn((rows, 2), |(row, class)| {
        second(sharpness * logits[row] * [-1.0, 1.0][class])
    });
    Predictions {
        classes: names(&["a", "b"]),
        pmfs,
        labels: logits
            .iter()
            .map(|&logit| Some(rng.random_bool(second(logit)).into()))
            .collect(),
        ..Predictions::default()
    }
}

fn assessed_with(predictions: &Predictions, design: Design, settings: &Settings) -> Assessment {
    let mut accumulator = Accumulator::new(&predictions.classes, design, 100_000, Seed(1));
    let rows = Predictions {
        places: Vec::new(),
        ..predictions.clone()
    };
    accumulator.add(&rows, settings);
    Assessment::new(&accumulator, Population::default(), settings, Seed(1))
}

fn assessed(predictions: &Predictions) -> Assessment {
    assessed_with(predictions, Design::default(), &Settings::default())
}

/// The sums alone, which are quick enough to simulate many times.
fn summed(predictions: &Predictions, design: Design) -> strata::Strata {
    let mut strata = strata::Strata::new(design);
    strata.add(predictions, 0.0);
    strata
}

/// Bayes' classifier for the class shares `believed`, on rows whose shares are `real`. Each class
/// has a normal feature of unit variance, whose mean is 1.5 in the rows of that class.
fn bayes(rows: usize, real: &[f64], believed: &[f64], seed: u64) -> Predictions {
    const SEPARATION: f64 = 1.5;
    let mut rng = Seed(seed).generator();
    let mut labels = Vec::new();
    let mut values = Vec::new();
    for _ in 0..rows {
        let mut lot = rng.random::<f64>();
        let is_drawn = |share: &f64| {
            lot -= share;
            lot < 0.0
        };
        let label = real.iter().position(is_drawn).unwrap_or(0);
        let odds = |(class, share): (usize, &f64)| {
            let mean = SEPARATION * f64::from(class == label);
            let feature = mean + rng.sample::<f64, _>(rand_distr::StandardNormal);
            share * (SEPARATION * feature).exp()
        };
        let odds: Vec<_> = believed.iter().enumerate().map(odds).collect();
        let total: f64 = odds.iter().sum();
        values.extend(odds.iter().map(|odds| odds / total));
        labels.push(Some(label));
    }
    let unfilled = Predictions {
        classes: (0..real.len()).map(|class| class.to_string()).collect(),
        labels,
        ..Predictions::default()
    };
    unfilled.with_pmfs(values)
}

fn verdict(found: &Assessment) -> Verdict {
    Verdict::new(found, &Settings::default(), Vec::new())
}

fn interval(found: &Assessment, score: &str) -> [f64; 2] {
    let intervals = &found.bootstrap.as_ref().unwrap().intervals;
    let (_, interval) = intervals.iter().find(|(name, _)| name == score).unwrap();
    interval.unwrap().0
}

#[test]
fn overconfidence_is_found_and_its_temperature_recovered() {
    for (sharpness, passes) in [(1.0, true), (2.0, false)] {
        let found = assessed(&simulated(8000, sharpness));
        assert_eq!(verdict(&found).passed, passes);
        assert_near(
            found.temperature.unwrap().value,
            sharpness,
            0.07 * sharpness,
        );
        assert_near(found.conformal.unwrap().coverage.rate.unwrap(), 0.95, 0.005);
        assert!(found.rejection[10].loss < found.rejection[0].loss / 2.0);
    }
    let few = assessed(&simulated(40, 1.0));
    assert_eq!(verdict(&few).conclusion, Conclusion::NotEstablished);
    assert!(!verdict(&few).passed);
}

#[test]
fn the_bootstrap_has_the_binomial_width_and_is_not_fooled_by_copies_within_a_group() {
    let width = |predictions: &Predictions| {
        let [low, high] = interval(&assessed(predictions), "loss");
        high - low
    };
    let mut base = simulated(400, 1.0);
    let loss = assessed(&base).scores.unwrap().loss;
    let binomial = 3.92 * (loss * (1.0 - loss) / 400.0).sqrt();
    let copies: Vec<_> = (0..10_000).map(|i| i % 400).collect();
    assert_near(width(&base.select(&copies)) / binomial, 0.2, 0.03);
    base.groups = (0..400).map(|i| i.to_string()).collect();
    assert_near(width(&base.select(&copies)) / binomial, 1.0, 0.15);
}

#[test]
fn accumulators_of_parts_merge_to_that_of_the_whole_and_stay_near_the_exact_figures() {
    let all = simulated(6000, 1.5);
    let settings = Settings::default();
    let in_parts = |size: usize| {
        let mut whole = Accumulator::new(&all.classes, Design::default(), 700, Seed(1));
        for rows in Seed(3).permutation(all.len()).chunks(size) {
            let mut part = Accumulator::new(&all.classes, Design::default(), 700, Seed(1));
            part.add(&all.select(rows), &settings);
            whole.merge(postcard::from_bytes(&postcard::to_allocvec(&part).unwrap()).unwrap());
        }
        Assessment::new(&whole, Population::default(), &settings, Seed(1))
    };
    let exact = assessed(&all);
    let one = in_parts(6000);
    let many = in_parts(450);
    let [low, _] = interval(&many, "cross_entropy");
    let [exact_low, _] = interval(&exact, "cross_entropy");
    assert_near(low, exact_low, 1e-12);
    assert_eq!(
        one.conformal.unwrap().threshold,
        many.conformal.unwrap().threshold
    );
    assert_eq!(many.approximation.unwrap().sampled_rows, 700);
    assert!(exact.approximation.is_none());
    assert_eq!(
        many.confusion.unwrap().counts,
        exact.confusion.unwrap().counts
    );
    assert_near(
        many.totals[0].u_correlated,
        exact.totals[0].u_correlated,
        1e-8,
    );
    for ((_, ours), (_, exact)) in many.statistics.iter().zip(&exact.statistics) {
        assert_near(ours.median / exact.median, 1.0, 5e-4);
        assert_near(ours.sd.unwrap(), exact.sd.unwrap(), 1e-12);
    }
}
