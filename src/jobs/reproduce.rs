//! The bundled experiments, and the published results that they are set beside.

use crate::Result;
use crate::error::{bail, error, suggestion};
use crate::model::{Equations, Model};
use crate::quantity::statistics::extent;
use crate::setting::{Node, Value};
use crate::study::Study;
use ndarray::{Axis, aview1};
use serde::{Deserialize, Serialize};

macro_rules! bundled {
    ($($name:literal),*) => {
        &[$(($name, include_bytes!(concat!("../../experiments/", $name)))),*]
    };
}
const FILES: &[(&str, &[u8])] = bundled!(
    "air-quality.toml",
    "apex.toml",
    "ccpp.toml",
    "cropland.toml",
    "ideal-gas.nc",
    "lamp.toml",
    "landsat.toml",
    "light-minus-dark.toml",
    "pmfs.toml",
    "ppg.toml",
    "radiometry.nc",
    "reflectance.toml",
    "wheatstone.toml",
    "wheatstone-search.toml"
);
/// A quick run divides the epochs that a study states by this.
const QUICK_DIVISOR: i64 = 20;
/// Results that range over more than this share of a published value would meet many other values
/// too, so they do not confirm it.
const MOST_RELATIVE_RANGE: f64 = 0.01;

#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ExperimentKind {
    Audit,
    Budget,
    Classify,
    Propagate { equation: String, unit: String },
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Experiment {
    pub file: String,
    pub job: ExperimentKind,
    pub source: String,
    /// How many seeds a full run takes; one by default.
    pub seeds: Option<u64>,
    /// The data set that has to be fetched.
    pub needs: Option<String>,
    #[serde(default)]
    figures: Vec<PublishedFigure>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct PublishedFigure {
    what: String,
    /// As printed, so that its last digit is known. None for a finding in words.
    published: Option<String>,
    /// An expression in the keys of the result; for a finding, it is 1 if that holds.
    ours: String,
    #[serde(default)]
    other_data: bool,
    /// Why ours differs, if it does.
    reason: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    Agrees,
    /// The published value lies among ours, but ours are too far apart to confirm it.
    Inconclusive,
    Differs,
    OtherData,
}

#[derive(Debug, Clone, Serialize)]
pub struct FigureComparison {
    pub what: String,
    pub published: Option<String>,
    /// For each seed.
    pub ours: Vec<f64>,
    pub mark: Mark,
    pub reason: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct ExperimentResult {
    pub name: String,
    pub source: String,
    pub seeds: Vec<u64>,
    /// The command that gets its data, if it was skipped for want of them.
    pub skipped: Option<String>,
    pub figures: Vec<FigureComparison>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Reproduction {
    pub quick: bool,
    pub experiments: Vec<ExperimentResult>,
}

impl Reproduction {
    pub fn agrees(&self) -> bool {
        self.experiments
            .iter()
            .flat_map(|experiment| &experiment.figures)
            .all(|figure| figure.mark != Mark::Differs)
    }
}

impl PublishedFigure {
    fn ours(&self, result: &serde_json::Value) -> Result<f64> {
        let formula = Equations::parse(&[&format!("ours = {}", self.ours)])?;
        let mut values = Vec::new();
        for key in formula.inputs() {
            let found = result.pointer(&format!("/{}", key.replace('.', "/")));
            let value = found.and_then(|found| found.as_f64().or(found.as_bool().map(f64::from)));
            values.push(value.ok_or_else(|| error!("the result has no value `{key}`"))?);
        }
        let row = aview1(&values).insert_axis(Axis(0));
        Ok(formula.evaluate(row)?[[0, 0]])
    }

    /// A value agrees if ours meet what would be printed as it, and lie close together. A finding
    /// has to hold for every seed.
    fn mark(&self, ours: &[f64]) -> Mark {
        if self.other_data {
            return Mark::OtherData;
        }
        let [least, most] = extent(ours.iter().copied());
        let Some(printed) = &self.published else {
            return if least == 1.0 {
                Mark::Agrees
            } else {
                Mark::Differs
            };
        };
        let value: f64 = printed.parse().unwrap_or(f64::NAN);
        let (_, decimals) = printed.split_once('.').unwrap_or_default();
        let last_digit = 0.1f64.powi(decimals.len() as i32);
        let is_met = least <= value + last_digit / 2.0 && value - last_digit / 2.0 <= most;
        let is_narrow = most - least <= last_digit.max(MOST_RELATIVE_RANGE * value.abs());
        match (is_met, is_narrow) {
            (true, true) => Mark::Agrees,
            (true, false) => Mark::Inconclusive,
            (false, _) => Mark::Differs,
        }
    }

    fn compare(&self, ours: Vec<f64>, is_shortened: bool) -> FigureComparison {
        let mark = self.mark(&ours);
        let known = self.reason.as_deref();
        let reason = match mark {
            Mark::Agrees => String::new(),
            Mark::Inconclusive => "Our result changes too much with the seed to confirm it.".into(),
            Mark::OtherData => known.unwrap_or_default().into(),
            Mark::Differs if is_shortened => {
                let text = format!("The training was cut short. {}", known.unwrap_or_default());
                text.trim().into()
            }
            Mark::Differs => known.unwrap_or("We could not reproduce this.").into(),
        };
        FigureComparison {
            what: self.what.clone(),
            published: self.published.clone(),
            ours,
            mark,
            reason,
        }
    }
}

/// Divides every number of epochs, and says whether there was one.
fn shorten(node: &mut Node) -> bool {
    let mut is_shortened = false;
    match &mut node.value {
        Value::List(items) => {
            for item in items {
                is_shortened |= shorten(item);
            }
        }
        Value::Table(entries) => {
            for (key, item) in entries {
                if let Value::Integer(epochs) = &mut item.value
                    && key == "epochs"
                {
                    *epochs = (*epochs + QUICK_DIVISOR - 1) / QUICK_DIVISOR;
                    is_shortened = true;
                }
                is_shortened |= shorten(item);
            }
        }
        _ => {}
    }
    is_shortened
}

impl Experiment {
    /// The one with this name, or all.
    pub fn named(name: Option<&str>) -> Result<Vec<Self>> {
        #[derive(Deserialize)]
        struct List {
            experiments: Vec<Experiment>,
        }
        let List { mut experiments } =
            toml::from_str(include_str!("../../experiments/published.toml"))
                .map_err(|e| error!("{e}"))?;
        if let Some(name) = name {
            let known: Vec<_> = experiments
                .iter()
                .map(|experiment| experiment.name().to_string())
                .collect();
            experiments.retain(|experiment| experiment.name() == name);
            if experiments.is_empty() {
                bail!(
                    "there is no experiment `{name}`; {}",
                    suggestion(name, &known)
                );
            }
        }
        Ok(experiments)
    }

    pub fn name(&self) -> &str {
        self.file
            .split_once('.')
            .map_or(&self.file, |(stem, _)| stem)
    }

    pub fn content(&self) -> &'static [u8] {
        FILES
            .iter()
            .find(|(name, _)| *name == self.file)
            .map_or(&[], |(_, content)| content)
    }

    /// Its study, and whether `quick` has shortened that.
    pub fn study(&self, quick: bool) -> Result<(Study, bool)> {
        let mut study =
            Study::from_bytes(self.content().into(), &self.file, std::path::Path::new(""))?;
        let is_shortened = quick && shorten(&mut study.document);
        Ok((study, is_shortened))
    }

    /// `results` has one for each seed.
    pub fn compare(
        &self,
        results: &[serde_json::Value],
        is_shortened: bool,
    ) -> Result<Vec<FigureComparison>> {
        let compare = |figure: &PublishedFigure| {
            let ours = results.iter().map(|result| figure.ours(result));
            Ok(figure.compare(ours.collect::<Result<_>>()?, is_shortened))
        };
        self.figures.iter().map(compare).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mark(published: Option<&str>, ours: &[f64]) -> Mark {
        let figure = PublishedFigure {
            what: String::new(),
            published: published.map(String::from),
            ours: String::new(),
            other_data: false,
            reason: None,
        };
        figure.compare(ours.into(), false).mark
    }

    #[test]
    fn a_value_agrees_only_within_its_printed_digits_and_the_seeds_range() {
        assert_eq!(mark(Some("1.63"), &[1.634]), Mark::Agrees);
        assert_eq!(mark(Some("1.63"), &[1.636]), Mark::Differs);
        assert_eq!(mark(Some("451"), &[449.0, 452.0]), Mark::Agrees);
        assert_eq!(mark(Some("451"), &[449.0, 450.4]), Mark::Differs);
        assert_eq!(mark(None, &[1.0, 1.0]), Mark::Agrees);
        assert_eq!(mark(None, &[1.0, 0.0]), Mark::Differs);
    }

    #[test]
    fn a_wide_range_over_the_seeds_confirms_nothing() {
        assert_eq!(mark(Some("1148.2"), &[1089.0, 1172.0]), Mark::Inconclusive);
        assert_eq!(mark(Some("0.14"), &[0.08, 0.15]), Mark::Inconclusive);
        // Both would be printed as 0.14.
        assert_eq!(mark(Some("0.14"), &[0.136, 0.144]), Mark::Agrees);
    }

    #[test]
    fn every_file_in_experiments_is_bundled_and_listed() {
        let folder =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/experiments")).unwrap();
        let listed = Experiment::named(None).unwrap();
        for name in folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
            let is_experiment =
                name != "published.toml" && (name.ends_with(".toml") || name.ends_with(".nc"));
            assert_eq!(
                listed
                    .iter()
                    .any(|one| one.file == name && !one.content().is_empty()),
                is_experiment,
                "{name}"
            );
        }
    }
}
