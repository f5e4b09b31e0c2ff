//! Conformal prediction sets: the classes whose probability reaches a threshold.

use super::Settings;
use super::labelled::Labelled;
use super::reliability::Hits;
use crate::learn::split::Split;
use crate::quantity::statistics::Rate;
use serde::Serialize;

/// Keeps a rank that is whole but for rounding from being raised to the next.
const RANK_ROUNDING: f64 = 1e-9;

/// Where conformal sets hold the true class with their stated probability.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SetKind {
    /// Over all rows together, by one threshold. A rare class may be held far less often.
    #[default]
    Overall,
    /// Among the rows of each class, by a threshold for each.
    ByClass,
}

impl SetKind {
    pub(crate) const NAMED: [(&str, Self); 2] =
        [("overall", Self::Overall), ("by-class", Self::ByClass)];
}

/// Every figure but the thresholds judges each fold by the thresholds of the others.
#[derive(Debug, Clone, Serialize)]
pub struct Conformal {
    pub probability: f64,
    pub sets: SetKind,
    /// The lowest of the classes' thresholds.
    pub threshold: f64,
    pub coverage: Rate,
    pub mean_size: f64,
    /// How often a set has no class.
    pub empty: Rate,
    pub classes: Vec<ClassSets>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ClassSets {
    pub class: String,
    /// 0 when there are too few rows to leave the class out.
    pub threshold: f64,
    /// Among the rows of this class.
    pub coverage: Rate,
}

/// The highest probability of the true class that a new row like these reaches with the given
/// `probability`. With equal weights it has rank ⌈(n + 1)p⌉ from the top.
fn threshold(labelled: &Labelled, rows: &[usize], probability: f64) -> f64 {
    let of_row = |&row: &usize| (labelled.of_truth(row), labelled.weights[row]);
    let mut ranked: Vec<_> = rows.iter().map(of_row).collect();
    ranked.sort_unstable_by(|(a, _), (b, _)| b.total_cmp(a));
    let total: f64 = ranked.iter().map(|(_, weight)| weight).sum();
    let squares: f64 = ranked.iter().map(|(_, weight)| weight * weight).sum();
    // The new row is likelier to be one with a large weight.
    let of_new_row = squares / total;
    let needed = probability * (total + of_new_row) - RANK_ROUNDING * of_new_row;
    let mut passed = 0.0;
    for (of_truth, weight) in ranked {
        passed += weight;
        if passed >= needed {
            return of_truth;
        }
    }
    0.0
}

/// One for each class.
fn thresholds(labelled: &Labelled, rows: &[usize], settings: &Settings) -> Vec<f64> {
    let classes = labelled.classes().len();
    if settings.sets == SetKind::Overall {
        return vec![threshold(labelled, rows, settings.coverage); classes];
    }
    let mut members = vec![Vec::new(); classes];
    for &row in rows {
        members[labelled.labels[row]].push(row);
    }
    let of_class = |rows: &Vec<usize>| threshold(labelled, rows, settings.coverage);
    members.iter().map(of_class).collect()
}

impl Conformal {
    pub fn of(labelled: &Labelled, folds: &[Split], settings: &Settings) -> Self {
        let mut coverage = Hits::default();
        let mut empty = Hits::default();
        let mut of_classes = vec![Hits::default(); labelled.classes().len()];
        let mut members = 0.0;
        for Split { kept, held } in folds {
            let least = thresholds(labelled, kept, settings);
            for &row in held {
                let label = labelled.labels[row];
                let weight = labelled.weights[row];
                let holds = labelled.of_truth(row) >= least[label];
                let size = labelled.pmf(row).members(&least).count();
                coverage.count(holds, weight);
                of_classes[label].count(holds, weight);
                empty.count(size == 0, weight);
                members += weight * size as f64;
            }
        }
        let least = thresholds(labelled, &labelled.all_rows(), settings);
        let of_class = |(class, name): (usize, &String)| ClassSets {
            class: name.clone(),
            threshold: least[class],
            coverage: of_classes[class].rate(),
        };
        let classes = labelled.classes().iter().enumerate();
        Self {
            probability: settings.coverage,
            sets: settings.sets,
            threshold: least.iter().copied().fold(1.0, f64::min),
            coverage: coverage.rate(),
            mean_size: members / coverage.weight,
            empty: empty.rate(),
            classes: classes.map(of_class).collect(),
        }
    }

    /// One for each class.
    pub fn thresholds(&self) -> Vec<f64> {
        self.classes.iter().map(|sets| sets.threshold).collect()
    }
}
