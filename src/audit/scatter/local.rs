//! How the size of the error varies with the inputs, beyond what the growth explains.

use super::Residuals;
use super::forest::{Examples, Forest, GrownForest, Leaf, Starts};
use crate::audit::levels::Levels;
use crate::audit::{Conditions, Instances};
use crate::learn::pick;
use crate::quantity::Seed;
use crate::quantity::statistics::{self, mean, root_mean_square};
use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// With fewer instances, no variation could be told from chance.
const FEWEST_ROWS: usize = 60;
/// More would cost time and change little.
const MOST_ROWS: usize = 30_000;
/// The forest's weight is sought in this many steps from 0 to 1.
const WEIGHT_STEPS: u32 = 20;
/// Even a forest that is sure keeps this much of the mean size, so that no u_model is 0.
const MOST_WEIGHT: f64 = 0.98;
/// The rows on which each feature's importance is measured.
const ROWS_FOR_DRIVERS: usize = 2000;
/// A feature with a smaller share of the importance is not named.
const LEAST_DRIVER_SHARE: f64 = 0.1;

/// Something that is known of every reading.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Feature {
    Estimate,
    ModelSd,
    /// By its place among the model's inputs.
    Input(usize),
    /// 1 where the input at this place is missing, and otherwise 0.
    Missing(usize),
}

impl Feature {
    /// Those that vary among these instances.
    pub fn all(instances: &Instances) -> Vec<Self> {
        let varies = |values: &[f64]| values.iter().any(|&value| value != values[0]);
        let inputs = instances
            .inputs
            .iter()
            .filter(|input| varies(&input.values));
        let with_gaps = instances.inputs.iter().filter(|input| input.has_gaps());
        [Self::Estimate]
            .into_iter()
            .chain(varies(&instances.model_sds).then_some(Self::ModelSd))
            .chain(inputs.map(|input| Self::Input(input.position)))
            .chain(with_gaps.map(|input| Self::Missing(input.position)))
            .collect()
    }

    /// A missing input lies below every threshold, where it was when the trees were grown.
    pub fn value(self, estimate: f64, conditions: &Conditions) -> f64 {
        let input = |position: usize| conditions.inputs.get(position);
        let known = match self {
            Self::Estimate => Some(estimate),
            Self::ModelSd => conditions.model_sd,
            Self::Input(position) => input(position).map(|value| value.max(f64::NEG_INFINITY)),
            Self::Missing(position) => input(position).map(|value| f64::from(value.is_nan())),
        };
        known.unwrap_or(f64::NAN)
    }

    pub fn column<'a>(self, instances: &'a Instances, estimates: &'a [f64]) -> Cow<'a, [f64]> {
        let input = |position| instances.input(position).map_or(&[][..], |own| &own.values);
        match self {
            Self::Estimate => estimates.into(),
            Self::ModelSd => instances.model_sds[..].into(),
            Self::Input(position) => input(position).into(),
            Self::Missing(position) => {
                let values = input(position).iter();
                values.map(|value| f64::from(value.is_nan())).collect()
            }
        }
    }

    /// The `column` as a search for large errors may see it; see [`Levels::snapped`].
    pub fn searched(self, instances: &Instances, estimates: &[f64], levels: &Levels) -> Vec<f64> {
        let values = self.column(instances, estimates);
        if self.categories(instances).is_empty() {
            levels.snapped(&values)
        } else {
            values.into()
        }
    }

    /// What the values 0, 1, … stand for; nothing for a quantity.
    pub fn categories(self, instances: &Instances) -> Vec<String> {
        match self {
            Self::Estimate | Self::ModelSd => Vec::new(),
            Self::Input(position) => {
                (instances.input(position)).map_or_else(Vec::new, |input| input.categories.clone())
            }
            Self::Missing(_) => vec!["no".into(), "yes".into()],
        }
    }

    pub fn name(self, instances: &Instances) -> String {
        match self {
            Self::Estimate => "the estimate".into(),
            Self::ModelSd => "the model's own sd".into(),
            Self::Input(position) => {
                (instances.input(position)).map_or_else(String::new, |input| input.name.clone())
            }
            Self::Missing(position) => {
                format!(
                    "whether {} is missing",
                    Self::Input(position).name(instances)
                )
            }
        }
    }
}

/// A feature on which the size of the error depends.
#[derive(Debug, Clone, Serialize)]
pub struct Driver {
    pub name: String,
    /// Its share of what the trees lose when one feature at a time is shuffled.
    pub share: f64,
    #[serde(skip)]
    pub feature: Feature,
}

/// The error's size at a reading is scale·(1 − weight + weight·forest) times the growth's.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LocalScale {
    features: Vec<Feature>,
    forest: Forest,
    weight: f64,
    scale: f64,
    /// The number of rows whose plain mean would be as precise as the factor is.
    pub rows: f64,
}

/// The local scale at one reading.
#[derive(Debug, Clone, Copy)]
pub struct LocalFactor {
    pub factor: f64,
    /// The variance of the stated noise in the rows near it, relative to the growth.
    pub noise: f64,
}

/// What the trees are to learn from.
pub struct Lesson<'a> {
    pub instances: &'a Instances,
    pub levels: &'a Levels,
    pub residuals: &'a Residuals,
    pub growths: &'a [f64],
    /// The errors over the sizes that growth and noise give them.
    pub standardised: &'a [f64],
}

/// A local scale that is clearly better than none.
pub struct Learned {
    pub local: LocalScale,
    /// The errors over their local sizes, by trees that never saw them.
    pub standardised: Vec<f64>,
    /// The instances that those belong to, in ascending order.
    pub rows: Vec<usize>,
    pub drivers: Vec<Driver>,
}

/// How much work goes into the trees.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effort {
    /// For the model that is kept.
    Full,
    /// For one fold of a test: fewer trees, and no drivers.
    Fold,
}

impl Effort {
    fn trees(self) -> usize {
        match self {
            Self::Full => 100,
            Self::Fold => 40,
        }
    }
}

impl LocalScale {
    pub fn at(
        &self,
        estimate: f64,
        conditions: &Conditions,
        starts: Option<&Starts>,
    ) -> LocalFactor {
        let value = |feature: &Feature| feature.value(estimate, conditions);
        let point: Vec<_> = self.features.iter().map(value).collect();
        let leaf = self.forest.at(&point, starts);
        // A tree would send an unknown value down one side, and answer with an ordinary number.
        let is_known = point.iter().all(|value| !value.is_nan());
        LocalFactor {
            factor: if is_known {
                self.scale * shrunk(self.weight, leaf)
            } else {
                f64::NAN
            },
            noise: leaf.noise.into(),
        }
    }

    /// Shortens the search for many readings that are alike.
    pub fn starts(&self, estimates: &[f64], conditions: &[Conditions]) -> Starts {
        let range = |feature: &Feature| {
            let readings = estimates.iter().zip(conditions);
            statistics::extent(readings.map(|(&y, conditions)| feature.value(y, conditions)))
        };
        (self.forest).starts(&self.features.iter().map(range).collect::<Vec<_>>())
    }

    pub fn uses_model_sd(&self) -> bool {
        self.features.contains(&Feature::ModelSd)
    }

    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let exists = |feature: &Feature| !matches!(*feature, Feature::Input(i) | Feature::Missing(i) if i >= inputs);
        self.features.iter().all(exists) && self.forest.is_well_formed(self.features.len())
    }
}

fn shrunk(weight: f64, leaf: Leaf) -> f64 {
    1.0 - weight + weight * f64::from(leaf.size)
}

/// Minus the logarithm of the likelihood of an exponentially distributed size.
fn loss(size: f64, expected: f64) -> f64 {
    expected.ln() + size / expected
}

impl Lesson<'_> {
    pub fn learn(&self, effort: Effort, seed: Seed) -> Option<Learned> {
        let mut rows = seed.child("rows").permutation(self.instances.len());
        rows.truncate(MOST_ROWS);
        rows.sort_unstable();
        let features = Feature::all(self.instances);
        let examples = self.examples(&features, &rows, seed.child("signs"))?;
        let grown = GrownForest::grow(&examples, effort.trees(), seed.child("trees"));
        let tested = Tested::new(&examples, &grown);
        let weight = tested.likeliest_weight();
        if !examples.clusters.show_a_gain(&tested.gains(weight)) {
            return None;
        }

        let ratios = pick(self.standardised, &rows)
            .into_iter()
            .zip(&tested.leaves);
        let ratios: Vec<_> = ratios.map(|(z, &leaf)| z / shrunk(weight, leaf)).collect();
        let scale = root_mean_square(ratios.iter().copied());
        let signs = tested
            .leaves
            .iter()
            .map(|leaf| weight * f64::from(leaf.sign));
        let averaged = root_mean_square(signs).powi(-2).min(rows.len() as f64);
        let drivers = match effort {
            Effort::Full => self.drivers(&features, &tested.importances(weight, seed)),
            Effort::Fold => Vec::new(),
        };
        Some(Learned {
            standardised: ratios.iter().map(|ratio| ratio / scale).collect(),
            rows,
            drivers,
            local: LocalScale {
                features,
                forest: grown.forest,
                weight,
                scale,
                rows: averaged,
            },
        })
    }

    /// None where there is too little to learn from.
    fn examples(&self, features: &[Feature], rows: &[usize], seed: Seed) -> Option<Examples> {
        let sizes: Vec<_> = rows.iter().map(|&i| self.standardised[i].abs()).collect();
        let mean_size = mean(&sizes);
        let clusters = self.instances.clusters().select(rows);
        if rows.len() < FEWEST_ROWS || clusters.count() < 2 || !mean_size.is_normal() {
            return None;
        }
        let mut generator = seed.generator();
        let target = |(&row, size): (&usize, f64)| Leaf {
            size: (size / mean_size) as f32,
            noise: (self.residuals.noise[row] / self.growths[row]).powi(2) as f32,
            sign: if generator.random() { 1.0 } else { -1.0 },
        };
        let column = |feature: &Feature| {
            let values = feature.searched(self.instances, &self.residuals.estimates, self.levels);
            pick(&values, rows)
        };
        Some(Examples {
            features: features.iter().map(column).collect(),
            targets: rows.iter().zip(sizes).map(target).collect(),
            clusters,
        })
    }

    /// The most important first.
    fn drivers(&self, features: &[Feature], importances: &[f64]) -> Vec<Driver> {
        let total: f64 = importances.iter().sum();
        let driver = |(&feature, importance): (&Feature, &f64)| Driver {
            name: feature.name(self.instances),
            share: importance / total,
            feature,
        };
        let mut drivers: Vec<_> = features.iter().zip(importances).map(driver).collect();
        drivers.retain(|driver| driver.share > 0.0);
        drivers.sort_by(|a, b| b.share.total_cmp(&a.share));
        let named = drivers.partition_point(|driver| driver.share >= LEAST_DRIVER_SHARE);
        drivers.truncate(named.max(1));
        drivers
    }
}

/// A forest's predictions for the rows that its trees did not see.
struct Tested<'a> {
    examples: &'a Examples,
    grown: &'a GrownForest,
    leaves: Vec<Leaf>,
}

impl<'a> Tested<'a> {
    fn new(examples: &'a Examples, grown: &'a GrownForest) -> Self {
        let mut tested = Self {
            examples,
            grown,
            leaves: Vec::new(),
        };
        let rows = (0..examples.targets.len()).into_par_iter();
        tested.leaves = rows.map(|row| tested.leaf(row, |_| row)).collect();
        tested
    }

    /// `source` gives the row from which each feature's value is taken.
    fn leaf(&self, row: usize, source: impl Fn(usize) -> usize) -> Leaf {
        let value = |feature: usize| self.examples.features[feature][source(feature)];
        let average = Leaf {
            size: 1.0,
            ..self.examples.targets[row]
        };
        (self.grown)
            .out_of_bag(self.examples.clusters.of(row), value)
            .unwrap_or(average)
    }

    fn size(&self, row: usize) -> f64 {
        self.examples.targets[row].size.into()
    }

    /// How much likelier each row's size is with the forest than without.
    fn gains(&self, weight: f64) -> Vec<f64> {
        let gain = |(row, &leaf): (usize, &Leaf)| {
            loss(self.size(row), 1.0) - loss(self.size(row), shrunk(weight, leaf))
        };
        self.leaves.iter().enumerate().map(gain).collect()
    }

    fn likeliest_weight(&self) -> f64 {
        let weight = |step: u32| (f64::from(step) / f64::from(WEIGHT_STEPS)).min(MOST_WEIGHT);
        (0..=WEIGHT_STEPS)
            .map(|step| (weight(step), mean(&self.gains(weight(step)))))
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(0.0, |(weight, _)| weight)
    }

    /// For each feature, the loss that comes from taking its values from other rows.
    fn importances(&self, weight: f64, seed: Seed) -> Vec<f64> {
        let count = self.leaves.len();
        let others = seed.child("drivers").permutation(count);
        let importance = |shuffled: usize| {
            let rise = |row: usize| {
                let source = |feature| {
                    if feature == shuffled {
                        others[row]
                    } else {
                        row
                    }
                };
                let blind = shrunk(weight, self.leaf(row, source));
                loss(self.size(row), blind) - loss(self.size(row), shrunk(weight, self.leaves[row]))
            };
            let rows = (0..count).step_by(count.div_ceil(ROWS_FOR_DRIVERS));
            rows.map(rise).sum::<f64>().max(0.0)
        };
        let features = (0..self.examples.features.len()).into_par_iter();
        features.map(importance).collect()
    }
}
