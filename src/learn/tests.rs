use super::*;
use crate::quantity::Seed;
use crate::testing::{assert_near, names, noise};
use ndarray::Array2;

/// Two standard normal inputs with correlation `r`.
fn correlated(r: f64, seed: u64) -> Dataset {
    let z = noise(4000, seed);
    let inputs = Array2::from_shape_fn((2000, 2), |(i, j)| {
        if j == 0 {
            z[i]
        } else {
            r * z[i] + (1.0 - r * r).sqrt() * z[2000 + i]
        }
    });
    Dataset {
        inputs,
        references: vec![0.0; 2000],
        ..Dataset::default()
    }
}

#[test]
fn the_domain_excludes_a_combination_that_never_occurred() {
    let domain = Domain::of(&correlated(0.95, 1), Seed(1));
    assert!(
        domain.out_of_range(&[1.5, -1.5]).is_empty()
            && domain.distance(&[1.5, -1.5], 0.0) > domain.reach
    );
    assert!(domain.distance(&[1.5, 1.5], 0.0) < domain.reach);
    assert_eq!(domain.out_of_range(&[0.0, 9.0]), [1]);
}

fn of_a_and_b(inputs: Array2<f64>) -> Dataset {
    Dataset {
        names: names(&["a", "b"]),
        references: vec![0.0; inputs.nrows()],
        inputs,
        ..Dataset::default()
    }
}

#[test]
fn a_shift_is_named_only_when_it_matters() {
    let first = correlated(0.9, 1).inputs;
    let shifted = |second: Array2<f64>| {
        let tests = Shift::between(&of_a_and_b(first.clone()), &of_a_and_b(second), 0.1).tests;
        tests
            .into_iter()
            .filter(|test| test.shifted)
            .map(|test| test.name)
            .collect::<Vec<_>>()
    };
    assert!(shifted(correlated(0.9, 2).inputs + 0.15).is_empty());
    assert_eq!(
        shifted(correlated(0.9, 2).inputs + ndarray::array![0.0, 0.5])[0],
        "b"
    );
    assert_eq!(shifted(correlated(0.0, 2).inputs), ["all inputs jointly"]);
}

#[test]
fn kolmogorov_smirnov_matches_scipy_with_ties() {
    // ks_2samp(a, b).statistic, and kstwobign.sf at that distance
    let a = (0..200).map(|i| f64::from(i).sin()).collect();
    let b = (0..150)
        .map(|i| ((f64::from(i) * 0.7).sin() * 8.0 + 1.0).round() / 10.0)
        .collect();
    let (distance, p_value) = shift::kolmogorov_smirnov(a, b);
    assert_near(distance, 0.255, 1e-12);
    assert_near(p_value, 2.883_283_6e-5, 1e-11);
}

#[test]
fn an_alternating_design_is_no_shift() {
    let design = |seed| {
        Array2::from_shape_fn((2000, 2), {
            let z = noise(2000, seed);
            move |(i, j)| if j == 0 { (i % 2) as f64 } else { z[i] }
        })
    };
    assert!(
        Shift::between(&of_a_and_b(design(1)), &of_a_and_b(design(2)), 0.1)
            .finding("")
            .holds
    );
}

#[test]
fn coarse_values_may_repeat_but_a_copied_set_may_not() {
    let holds = |training: &Dataset, second: &Dataset| {
        Independence::between(training, second)
            .finding("", Independence::LIMIT)
            .holds
    };
    let coarse = |seed| Dataset {
        inputs: correlated(0.0, seed).inputs.mapv(|x| (20.0 * x).round()),
        ..correlated(0.0, seed)
    };
    assert!(holds(&coarse(1), &coarse(2)) && !holds(&coarse(1), &coarse(1)));
    let five_sheets =
        correlated(0.0, 1).select(&(0..10_000).map(|row| row % 2000).collect::<Vec<_>>());
    assert!(!holds(&five_sheets, &correlated(0.0, 1)));
}
