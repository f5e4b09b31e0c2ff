//! From the labelled rows to the whole map: the weight of each stratum, and the variance of a
//! weighted total (Olofsson et al. 2014, Remote Sens. Environ. 148, 42).

use super::Stratification;
use super::strata::{FEWEST_LABELLED, Strata, Stratum, Weights};
use crate::quantity::probability::coverage_factor;
use crate::quantity::statistics::quotient;
use serde::Serialize;
use std::collections::BTreeMap;

/// Of the expanded uncertainty of an estimate.
const COVERAGE: f64 = 0.95;
/// From this many degrees of freedom k is the normal 1.96, which maps are reported with.
const NORMAL_DOF: f64 = 100.0;
/// An estimate whose variance rests on strata with fewer degrees of freedom gets a k of its own.
const FEW_DOF: f64 = 30.0;

/// How the labelled rows are taken to have been chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SampleKind {
    /// Every row of the table is labelled.
    EveryRow,
    /// At random from the table's rows.
    Random,
    /// At random within each stratum of the table's rows.
    StratifiedRows,
    /// At random within each stratum of a map whose areas are stated.
    StratifiedAreas,
    /// From the table's rows, with probabilities inverse to their weights.
    WeightedRows,
    /// The same from a map that the table is only a sample of.
    WeightedSample,
}

impl SampleKind {
    fn of(strata: &Strata) -> Self {
        let design = strata.design;
        let is_complete = strata.labelled() == strata.rows();
        match design.strata {
            Stratification::Stated => Self::StratifiedAreas,
            _ if design.is_weighted && is_complete => Self::WeightedSample,
            _ if design.is_weighted => Self::WeightedRows,
            _ if is_complete => Self::EveryRow,
            Stratification::None => Self::Random,
            _ => Self::StratifiedRows,
        }
    }

    /// Whether the table holds every row of the map.
    pub(crate) fn has_whole_map(self) -> bool {
        !matches!(self, Self::StratifiedAreas | Self::WeightedSample)
    }

    /// Whether some labelled rows stand for more rows than others do.
    pub(crate) fn is_unequal(self) -> bool {
        !matches!(self, Self::EveryRow | Self::Random)
    }

    fn assumption(self) -> &'static str {
        match self {
            Self::EveryRow => {
                "Every row is labelled, so the totals by label are exact for these rows. The \
                 accuracies hold for a map that the rows are a simple random sample of."
            }
            Self::Random => {
                "The estimates assume that the labelled rows are a simple random sample of the \
                 table's rows."
            }
            Self::StratifiedRows => {
                "The estimates assume that within each stratum the labelled rows are a random \
                 sample of the table's rows."
            }
            Self::StratifiedAreas => {
                "The estimates assume a random sample within each stratum, and exact areas of the \
                 strata (Olofsson et al. 2014)."
            }
            Self::WeightedRows => {
                "The estimates assume that the labelled rows were drawn from the table's rows with \
                 probabilities inverse to their weights."
            }
            Self::WeightedSample => {
                "The estimates assume that the rows were drawn with probabilities inverse to their \
                 weights, and that the sum of the weights is the map's exact size."
            }
        }
    }
}

/// The labelled rows, and what they are taken to stand for.
#[derive(Debug, Clone, Serialize)]
pub struct Sample {
    pub kind: SampleKind,
    /// In plain words.
    pub assumes: &'static str,
    /// The number of groups, if they and not the rows are taken as independent.
    pub groups: Option<usize>,

    /// Of the stated areas; empty where it is not known.
    pub unit: String,
    /// Empty without strata.
    pub strata: Vec<StratumSize>,
}

#[derive(Debug, Clone, Serialize)]
pub struct StratumSize {
    pub name: String,
    pub area: f64,
    pub labelled: usize,
}

/// An estimate from the labelled rows. Its uncertainty is that of their sampling.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Estimate {
    /// None where a stratum, or the class, has no labelled row.
    pub estimate: Option<f64>,
    /// None also where a stratum has only one.
    pub u: Option<f64>,
    /// For a coverage probability of 95 %.
    pub expanded: Option<f64>,
    /// Its coverage factor, and the degrees of freedom behind that.
    pub k: Option<f64>,
    pub dof: Option<f64>,
}

/// What is known of the map beyond the rows that are assessed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Population<'a> {
    /// Each stratum's stated area.
    pub areas: Option<&'a BTreeMap<String, f64>>,
    pub unit: &'a str,
    /// The whole table, if the rows are one part of it.
    pub whole: Option<&'a super::Accumulator>,
}

/// A labelled group within one stratum.
#[derive(Debug)]
struct Cluster<'a> {
    /// Its number among all groups.
    group: usize,
    extent: f64,
    /// None if it lies outside the part that is assessed.
    own: Option<&'a Weights>,
}

/// A stratum that has labelled rows.
#[derive(Debug)]
pub struct Layer<'a> {
    pub name: &'a str,
    pub own: &'a Stratum,
    /// The stratum as it was sampled. It is more than `own` for one part of a sample.
    frame: &'a Stratum,
    /// Turns the extents of its labelled rows into the areas that they stand for.
    pub area_factor: f64,
    /// The same for their weights, in the scores.
    pub row_factor: f64,
    /// The share of its rows that are not labelled.
    unsampled: f64,
    clusters: Vec<Cluster<'a>>,
}

/// A quantity x that each labelled row has, by its weighted sums.
pub trait Variable {
    /// Σ w·x
    fn sum(&self, weights: &Weights) -> f64;
    /// Σ w·x²
    fn sum_of_squares(&self, weights: &Weights) -> f64;
}

/// The sampling variance of an estimate.
#[derive(Debug, Clone, Copy)]
pub struct Variance {
    pub value: f64,
    /// Effective, over the strata (JCGM 100, equation G.2b).
    pub dof: f64,
}

impl Variance {
    pub const ZERO: Self = Self {
        value: 0.0,
        dof: f64::INFINITY,
    };

    /// That of the estimate over `divisor`.
    pub fn over(self, divisor: f64) -> Self {
        let value = self.value / (divisor * divisor);
        Self { value, ..self }
    }
}

/// What an estimate is to be true of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    /// This map, whose labelled rows are known exactly.
    TheseRows,
    /// Any rows like these.
    SuchRows,
}

#[derive(Debug)]
pub struct Survey<'a> {
    pub strata: &'a Strata,
    pub kind: SampleKind,
    pub layers: Vec<Layer<'a>>,
    /// The number of labelled groups; 0 without groups.
    pub groups: usize,
    coverage_factor: f64,
    unit: &'a str,
}

impl<'a> Layer<'a> {
    fn new(name: &'a str, own: &'a Stratum, frame: &'a Stratum, size: Size) -> Self {
        Self {
            name,
            own,
            frame,
            area_factor: size.area / frame.linear.all,
            row_factor: size.rows / frame.weight,
            unsampled: size.unsampled,
            clusters: Vec::new(),
        }
    }

    /// The unlabelled area that each labelled row stands for, on average.
    pub fn unseen_per_label(&self) -> f64 {
        let area = self.area_factor * self.frame.linear.all;
        self.unsampled * area / self.frame.labelled as f64
    }

    fn mean(&self, variable: &impl Variable) -> f64 {
        variable.sum(&self.own.linear) / self.frame.linear.all
    }

    /// Σ w·(x − mean)², with the weights of its own rows and of the frame's.
    fn scatter(&self, variable: &impl Variable, of: impl Fn(&Stratum) -> &Weights) -> f64 {
        let mean = self.mean(variable);
        let squares = variable.sum_of_squares(of(self.own));
        let cross = variable.sum(of(self.own));
        (squares - 2.0 * mean * cross + mean * mean * of(self.frame).all).max(0.0)
    }

    /// The correction for a finite population. Each labelled row's part of the variance falls by
    /// its own probability of being drawn, so with unequal ones the rarely drawn rows keep theirs.
    fn finite_share(&self, variable: &impl Variable) -> f64 {
        let is_partly_drawn = 0.0 < self.unsampled && self.unsampled < 1.0;
        if !is_partly_drawn || self.own.drawn.classes.is_empty() {
            return self.unsampled;
        }
        let drawn = self.scatter(variable, |stratum| &stratum.drawn) / self.row_factor;
        let whole = self.scatter(variable, |stratum| &stratum.squared);
        (1.0 - quotient(drawn, whole)).clamp(0.0, 1.0)
    }

    /// The variance of its weighted total, for independent rows. With equal weights it is A²s²/n,
    /// which for a class's share is a term of Olofsson et al.'s equation 10.
    fn variance_of_rows(&self, variable: &impl Variable) -> Option<f64> {
        let count = self.frame.labelled as f64;
        let scatter = self.scatter(variable, |stratum| &stratum.squared);
        let variance = self.area_factor.powi(2) * scatter * count / (count - 1.0);
        (self.frame.labelled >= FEWEST_LABELLED).then_some(variance)
    }

    /// Adds each group's deviation from the stratum's mean, scaled so that the squares of the
    /// `deviations` sum to the variance. A group may reach across strata.
    fn add_deviations(&self, variable: &impl Variable, share: f64, deviations: &mut [f64]) {
        let count = self.clusters.len() as f64;
        let mean = self.mean(variable);
        let scale = self.area_factor * (share * count / (count - 1.0)).sqrt();
        for cluster in &self.clusters {
            let sum = cluster.own.map_or(0.0, |weights| variable.sum(weights));
            deviations[cluster.group] += scale * (sum - mean * cluster.extent);
        }
    }
}

/// How much of the map a stratum is.
#[derive(Debug, Clone, Copy)]
struct Size {
    area: f64,
    /// Or a number in proportion to them.
    rows: f64,
    unsampled: f64,
}

impl Size {
    fn of(frame: &Stratum, kind: SampleKind, stated: Option<f64>) -> Self {
        let of_sample = |area, rows| Self {
            area,
            rows,
            unsampled: 1.0,
        };
        match stated {
            Some(area) => of_sample(area, area),
            None if kind.has_whole_map() => Self {
                area: frame.area,
                rows: frame.rows as f64,
                unsampled: 1.0 - frame.labelled as f64 / frame.rows as f64,
            },
            None => of_sample(frame.linear.all, frame.weight),
        }
    }
}

impl<'a> Survey<'a> {
    pub fn new(strata: &'a Strata, population: Population<'a>) -> Self {
        // One part of a sample keeps the weights that its rows have in the whole sample.
        let whole = population.whole.map(|whole| &whole.strata);
        let frames = whole.filter(|whole| !SampleKind::of(whole).has_whole_map());
        let kind = match SampleKind::of(frames.unwrap_or(strata)) {
            SampleKind::WeightedSample if whole.is_some() && frames.is_none() => {
                SampleKind::EveryRow
            }
            kind => kind,
        };
        let mut numbers = BTreeMap::new();
        let mut layers = Vec::new();
        for (name, own) in strata.by_name.iter().filter(|(_, own)| own.labelled > 0) {
            let frame = frames.and_then(|all| all.by_name.get(name)).unwrap_or(own);
            let stated = population.areas.and_then(|areas| areas.get(name));
            let mut layer = Layer::new(name, own, frame, Size::of(frame, kind, stated.copied()));
            for (group, weights) in &frame.groups {
                let next = numbers.len();
                layer.clusters.push(Cluster {
                    group: *numbers.entry(group).or_insert(next),
                    extent: weights.all,
                    own: own.groups.get(group),
                });
            }
            layers.push(layer);
        }
        let mut survey = Self {
            strata,
            kind,
            layers,
            groups: numbers.len(),
            coverage_factor: 0.0,
            unit: population.unit,
        };
        let dof = Some(survey.dof()).filter(|&dof| dof < NORMAL_DOF);
        survey.coverage_factor = coverage_factor(COVERAGE, dof.unwrap_or(f64::INFINITY));
        survey
    }

    pub fn has_groups(&self) -> bool {
        self.groups >= FEWEST_LABELLED
    }

    pub fn dof(&self) -> f64 {
        if self.has_groups() {
            return (self.groups - 1) as f64;
        }
        let each = self.layers.iter().map(|layer| layer.frame.labelled - 1);
        each.sum::<usize>().max(1) as f64
    }

    /// Whether every stratum has labelled rows. One part of a sample needs none in a stratum.
    pub fn covers_map(&self) -> bool {
        let is_covered = self.layers.len() == self.strata.by_name.len();
        !self.layers.is_empty() && (is_covered || !self.kind.has_whole_map())
    }

    /// The estimate for the map of the sum that `of` takes from the labelled rows.
    pub fn total(&self, of: impl Fn(&Weights) -> f64) -> f64 {
        let term = |layer: &Layer| layer.area_factor * of(&layer.own.linear);
        self.layers.iter().map(term).sum()
    }

    /// The sampling variance of a variable's total; none if a stratum has one labelled row.
    pub fn variance(&self, variable: &impl Variable, target: Target) -> Option<Variance> {
        let mut deviations = vec![0.0; self.groups];
        let mut of_rows = 0.0;
        let mut squares_over_dof = 0.0;
        for layer in &self.layers {
            let share = match target {
                Target::TheseRows => layer.finite_share(variable),
                Target::SuchRows => 1.0,
            };
            if layer.clusters.len() >= FEWEST_LABELLED {
                layer.add_deviations(variable, share, &mut deviations);
            } else if share > 0.0 {
                let part = share * layer.variance_of_rows(variable)?;
                of_rows += part;
                squares_over_dof += part * part / (layer.frame.labelled - 1) as f64;
            }
        }
        let value = of_rows + deviations.iter().map(|d| d * d).sum::<f64>();
        let dof = if squares_over_dof > 0.0 {
            value * value / squares_over_dof
        } else {
            f64::INFINITY
        };
        Some(Variance { value, dof })
    }

    pub fn estimate(&self, value: f64, variance: Option<Variance>) -> Estimate {
        if !self.covers_map() || !value.is_finite() {
            return Estimate::default();
        }
        let u = variance.map(|variance| variance.value.sqrt());
        let own_dof = variance.map(|variance| variance.dof);
        let few_dof = own_dof.filter(|&dof| dof < FEW_DOF.min(self.dof()));
        let k = match few_dof {
            Some(dof) => coverage_factor(COVERAGE, dof),
            None => self.coverage_factor,
        };
        Estimate {
            estimate: Some(value),
            u,
            expanded: u.map(|u| k * u),
            k: u.and(Some(k)),
            dof: u.and(few_dof.or(Some(self.dof()))),
        }
    }

    pub fn sample(&self) -> Sample {
        let size = |layer: &Layer| StratumSize {
            name: layer.name.into(),
            area: layer.area_factor * layer.own.linear.all,
            labelled: layer.own.labelled,
        };
        let is_stratified = self.strata.design.strata != Stratification::None;
        let layers = self.layers.iter().filter(|_| is_stratified);
        Sample {
            kind: self.kind,
            assumes: self.kind.assumption(),
            groups: self.has_groups().then_some(self.groups),

            unit: self.unit.into(),
            strata: layers.map(size).collect(),
        }
    }
}
