//! Everything that is said of one set of PMFs.

use super::accumulator::Spread;
use super::labelled::Labelled;
use super::rejection::Rejection;
use super::scores::Bootstrap;
use super::survey::Survey;
use super::temperature::Temperature;
use super::{
    Accumulator, Accuracy, ClassCalibration, Conformal, Confusion, Pmf, Population, Predictions,
    Recalibrated, Reliability, Sample, Scores, SetKind, Statistic, Total,
};
use crate::learn::split::Split;
use crate::quantity::{Seed, Sketch, json, statistics};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Settings {
    /// The α of the α-quadratic entropy.
    pub alpha: f64,
    /// The statistics whose F* transform is wanted too.
    pub starred: Vec<Statistic>,
    /// The least probability that the cross-entropy takes; 0 clips nothing.
    pub clip: f64,
    /// The coverage probability of the conformal sets and of the SDM's interval.
    pub coverage: f64,
    pub sets: SetKind,
    /// The limit on the relative difference between a class's expected and labelled totals.
    pub most_total_gap: f64,
    /// The limit on the expected calibration error (ECE).
    pub most_ece: f64,
    /// The limit on the share of rows whose modal class is wrong.
    pub most_loss: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            alpha: 0.5,
            starred: Vec::new(),
            clip: 0.0,
            coverage: 0.95,
            sets: SetKind::default(),
            most_total_gap: 0.05,
            most_ece: 0.05,
            most_loss: None,
        }
    }
}

impl Settings {
    /// The names of the figures of a PMF.
    pub fn statistics(&self, has_passes: bool) -> Vec<String> {
        let starred = self
            .starred
            .iter()
            .map(|statistic| format!("{}_star", statistic.name()));
        let parts = ["aleatoric", "epistemic"]
            .into_iter()
            .filter(|_| has_passes)
            .map(String::from);
        Statistic::NAMED
            .iter()
            .map(|(name, _)| name.to_string())
            .chain(starred)
            .chain(parts)
            .collect()
    }

    /// Appends the figures that [`Self::statistics`] names. The epistemic part is the entropy less
    /// the `aleatoric` part.
    pub fn figures(&self, pmf: Pmf, aleatoric: Option<f64>, figures: &mut Vec<f64>) {
        let all = pmf.statistics(self.alpha);
        figures.extend(all);
        figures.extend(
            self.starred
                .iter()
                .map(|&statistic| pmf.star(all[statistic as usize])),
        );
        if let Some(aleatoric) = aleatoric {
            figures.extend([
                aleatoric,
                (all[Statistic::Entropy as usize] - aleatoric).max(0.0),
            ]);
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    pub median: f64,
    pub mean: f64,
    pub iqr: f64,
    pub sd: Option<f64>,
    /// The number of rows in each of 20 equal bins from 0 to 1.
    pub histogram: Vec<usize>,
}

impl Summary {
    fn of(spread: &Spread, at: impl Fn(f64) -> f64) -> Self {
        let moments = spread.moments;
        let sd = (moments.count > 1.0).then(|| moments.variance().sqrt());
        Self {
            median: at(0.5),
            mean: moments.mean,
            iqr: at(0.75) - at(0.25),
            sd,
            histogram: spread.histogram.into(),
        }
    }
}

/// How the results for a large table are approximated.
#[derive(Debug, Clone, Serialize)]
pub struct Approximation {
    /// The random labelled rows behind the recalibration, the conformal sets and the rejection curve.
    pub sampled_rows: usize,
    /// The most by which a median or a quartile is off, relative to it.
    pub quantile_error: f64,
    /// Below this, they are given as 0.
    pub quantile_floor: f64,
}

/// The fields from `scores` on are empty unless the rows have labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Assessment {
    pub rows: usize,
    pub rows_labelled: usize,
    pub rows_unlabelled: usize,
    /// Whether the rows have mapped classes in place of PMFs, of which nothing is then said.
    pub has_hard_labels: bool,
    pub classes: Vec<String>,
    #[serde(serialize_with = "json::named")]
    pub statistics: Vec<(String, Summary)>,
    pub totals: Vec<Total>,
    /// None when all is exact.
    pub approximation: Option<Approximation>,
    pub scores: Option<Scores>,
    pub bootstrap: Option<Bootstrap>,
    pub sample: Option<Sample>,
    pub accuracy: Option<Accuracy>,
    /// The rows whose true class has probability 0.
    pub impossible_rows: usize,
    pub confusion: Option<Confusion>,
    pub reliability: Option<Reliability>,
    pub by_class: Vec<ClassCalibration>,
    pub temperature: Option<Temperature>,
    pub recalibration: Option<Recalibrated>,
    pub conformal: Option<Conformal>,
    pub rejection: Vec<Rejection>,
}

/// The summary of each figure: exact if the `sample` is the whole table, and else from sketches.
fn summaries(accumulator: &Accumulator, sample: &Predictions, settings: &Settings) -> Vec<Summary> {
    let spreads = accumulator.statistics.iter();
    if sample.len() != accumulator.len() {
        return spreads
            .map(|spread| Summary::of(spread, |p| spread.sketch.quantile(p)))
            .collect();
    }
    let figures = settings.figures_of_all(&sample.all_pmfs(), &sample.aleatoric);
    let exact = |(spread, values): (&Spread, Vec<f64>)| {
        let sorted = statistics::sorted(values);
        Summary::of(spread, |p| statistics::quantile(&sorted, p))
    };
    spreads.zip(figures).map(exact).collect()
}

impl Assessment {
    pub fn new(
        accumulator: &Accumulator,
        population: Population,
        settings: &Settings,
        seed: Seed,
    ) -> Self {
        let strata = accumulator.strata.settled();
        let survey = Survey::new(&strata, population);
        let classes = accumulator.classes();
        let total = |(class, name): (usize, &String)| survey.class_total(class, name);
        let mut found = Self {
            rows: strata.rows(),
            rows_labelled: strata.labelled(),
            rows_unlabelled: strata.rows() - strata.labelled(),
            has_hard_labels: strata.design.has_hard_labels,
            classes: classes.into(),
            totals: classes.iter().enumerate().map(total).collect(),
            impossible_rows: accumulator.impossible_rows,
            ..Self::default()
        };
        let is_labelled = found.rows_labelled > 0;
        let has_pmfs = !found.has_hard_labels;
        let seek_remedies = || {
            let labelled = || Labelled::new(accumulator.labelled.sample(), &survey);
            let is_whole = population.whole.is_none();
            (is_labelled && has_pmfs).then(|| Remedies::of(&labelled(), is_whole, settings, seed))
        };
        let assess = || {
            if is_labelled {
                found.add_scores(&survey, seed);
            }
            if has_pmfs {
                found.add_statistics(accumulator, settings);
            }
            if is_labelled && has_pmfs {
                found.reliability = Some(survey.reliability(seed.child("chance")));
                found.by_class = survey.class_calibrations(classes, settings);
            }
        };
        let (remedies, ()) = rayon::join(seek_remedies, assess);
        let remedies = remedies.unwrap_or_default();
        Self {
            rejection: remedies.rejection,
            conformal: remedies.conformal,
            temperature: remedies.temperature,
            recalibration: remedies.recalibration,
            ..found
        }
    }

    fn add_statistics(&mut self, accumulator: &Accumulator, settings: &Settings) {
        let sample = accumulator.sample();
        let names = settings.statistics(true).into_iter();
        let summaries = summaries(accumulator, &sample, settings);
        self.statistics = names.zip(summaries).collect();
        let labelled = sample.labels.iter().flatten().count();
        self.approximation = (sample.len() < self.rows).then_some(Approximation {
            sampled_rows: if labelled > 0 { labelled } else { sample.len() },
            quantile_error: Sketch::ERROR,
            quantile_floor: Sketch::FLOOR,
        });
    }

    fn add_scores(&mut self, survey: &Survey, seed: Seed) {
        let accuracy = survey.accuracy(&self.classes);
        self.scores = Some(survey.scores());
        self.bootstrap = Some(survey.bootstrap(seed.child("bootstrap")));
        self.sample = Some(survey.sample());
        self.confusion = Some(survey.confusion(&self.classes, &accuracy));
        self.accuracy = Some(accuracy);
    }
}

/// What is found from the labelled rows that are kept whole.
#[derive(Default)]
struct Remedies {
    rejection: Vec<Rejection>,
    conformal: Option<Conformal>,
    temperature: Option<Temperature>,
    recalibration: Option<Recalibrated>,
}

impl Remedies {
    fn of(labelled: &Labelled, is_whole: bool, settings: &Settings, seed: Seed) -> Self {
        let folds = labelled.folds(seed.child("folds"));
        let folds = folds.as_deref();
        let without_fits = || Self {
            rejection: Rejection::curve(labelled),
            conformal: folds.map(|folds| Conformal::of(labelled, folds, settings)),
            ..Self::default()
        };
        let fits = || folds.map(|folds| Self::fitted(labelled, folds, is_whole, settings, seed));
        let (fitted, others) = rayon::join(fits, without_fits);
        Self {
            rejection: others.rejection,
            conformal: others.conformal,
            ..fitted.unwrap_or_default()
        }
    }

    /// One part of a table gets no recalibration, since only that of the whole is saved.
    fn fitted(
        labelled: &Labelled,
        folds: &[Split],
        is_whole: bool,
        settings: &Settings,
        seed: Seed,
    ) -> Self {
        // Without a mistake to learn from, the best temperature is 0.
        if !(0..labelled.len()).any(|row| labelled.is_wrong(row)) {
            return Self::default();
        }
        let logarithms = labelled.logarithms(0.0);
        let value = Temperature::best(labelled, &logarithms);
        let judge = || Temperature::judged(value, labelled, &logarithms, folds, settings.clip);
        let recalibrate =
            || Recalibrated::of(labelled, folds, value, settings, seed.child("chance"));
        let (recalibration, temperature) = rayon::join(|| is_whole.then(recalibrate)?, judge);
        Self {
            temperature: Some(temperature),
            recalibration,
            ..Self::default()
        }
    }
}
