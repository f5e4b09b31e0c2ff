//! Simulated instruments whose error is known.

mod correction;
mod dependence;
mod line;
mod scatter;

use super::factors::CoverageFactors;
use super::fit::Fitter;
use super::levels::Levels;
use super::*;
use crate::check::CheckKind;
use crate::quantity::probability::normal_cdf;
use crate::quantity::statistics::{mean, root_mean_square};
use crate::quantity::{Seed, Size};
use crate::testing::{assert_near, noise};

fn instances(references: Vec<f64>, predictions: Vec<f64>) -> Instances {
    Instances {
        lines: (0..references.len() as u64).collect(),
        references,
        predictions,
        ..Instances::default()
    }
}

/// Draws from 0 to 1.
fn uniform(count: usize, seed: u64) -> Vec<f64> {
    noise(count, seed).into_iter().map(normal_cdf).collect()
}

/// `each` instances at 1, 2, …, 20, predicted by a function of reference and normal noise.
fn at_levels(each: usize, seed: u64, predict: impl Fn(f64, f64) -> f64) -> Instances {
    let references: Vec<_> = (0..20 * each).map(|row| (row % 20 + 1) as f64).collect();
    let draws = noise(references.len(), seed);
    let predictions = references
        .iter()
        .zip(draws)
        .map(|(&r, z)| predict(r, z))
        .collect();
    instances(references, predictions)
}

/// What the error of one simulated row may depend on.
#[derive(Clone, Copy)]
struct Row {
    number: usize,
    /// From 0 to 100.
    reference: f64,
    /// From 0 to 1. It is the model's first input; its second is unrelated to anything.
    humidity: f64,
    /// A standard normal draw.
    z: f64,
}

fn in_the_field(count: usize, seed: u64, error: impl Fn(Row) -> f64) -> Instances {
    let stream = |name: &str| Seed(seed).child(name).0;
    let references: Vec<_> = uniform(count, stream("y"))
        .iter()
        .map(|y| 100.0 * y)
        .collect();
    let humidity = uniform(count, stream("h"));
    let draws = noise(count, stream("z"));
    let prediction = |number: usize| {
        let row = Row {
            number,
            reference: references[number],
            humidity: humidity[number],
            z: draws[number],
        };
        row.reference + error(row)
    };
    let predictions = (0..count).map(prediction).collect();
    let column = |name: &str, position, values| InputColumn {
        name: name.into(),
        position,
        values,
        categories: Vec::new(),
    };
    Instances {
        inputs: vec![
            column("humidity", 0, humidity),
            column("other", 1, uniform(count, stream("x"))),
        ],
        ..instances(references, predictions)
    }
}

fn with_settings(instances: &Instances, settings: &CalibrationSettings) -> (Calibration, Coverage) {
    calibrate(instances, settings, 0.95, Seed(1)).unwrap()
}

fn calibrated(instances: &Instances) -> Calibration {
    let (calibration, _) = with_settings(instances, &CalibrationSettings::default());
    calibration
}

/// The curve alone, which is quicker than testing its coverage too.
fn curve_of(instances: &Instances) -> Curve {
    let fitter = Fitter {
        instances,
        settings: &CalibrationSettings::default(),
        probability: 0.95,
        seed: Seed(1),
    };
    fitter.fit(None).unwrap().curve
}

/// A calibration that corrects nothing, and whose u_model is 0.1.
pub(super) fn uncorrected() -> &'static Curve {
    static CURVE: std::sync::LazyLock<Curve> = std::sync::LazyLock::new(|| Curve {
        correction: super::correction::Correction::None,
        error_model: None,
        knee: None,
        ..curve_of(&at_levels(10, 1, |reference, z| reference + 0.1 * z))
    });
    &CURVE
}

fn verdict_with(instances: &Instances, settings: &CalibrationSettings) -> Verdict {
    let (calibration, coverage) = with_settings(instances, settings);
    let evidence = Evidence {
        unit: "",
        criteria: &Criteria::default(),
        calibration: &calibration,
        coverage: &coverage,
        target: None,
        independence: None,
        shift: None,
        measurements: &[],
        over_rows: None,
        reach: 0.0,
    };
    evidence.verdict()
}

fn verdict(instances: &Instances) -> Verdict {
    verdict_with(instances, &CalibrationSettings::default())
}

/// The share of the references in `new` that the curve's 95 % intervals hold.
fn held(curve: &Curve, new: &Instances) -> f64 {
    let factors = CoverageFactors::new(curve, 0.95);
    let holds = |row: usize| {
        let estimate = curve.correct(new.predictions[row]);
        let budget = new.under_conditions(row, |given| curve.budget(estimate, given));
        let expanded = factors.expansion(&budget, 0.0).k * budget.u();
        f64::from((estimate - new.references[row]).abs() <= expanded)
    };
    mean(&(0..new.len()).map(holds).collect::<Vec<_>>())
}

fn mean_over_seeds(seeds: u64, figure: impl Fn(u64) -> f64) -> f64 {
    mean(&(0..seeds).map(figure).collect::<Vec<_>>())
}
