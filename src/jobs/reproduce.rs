//! The bundled experiments, and the published figures that they are set beside.

use crate::Result;
use crate::error::{bail, error, suggestion};
use crate::model::{Equations, Model};
use crate::quantity::statistics::extent;
use crate::setting::{Node, Value};
use crate::study::Study;
use serde::{Deserialize, Serialize};

macro_rules! bundled {
    ($($name:literal),*) => { &[$(($name, include_bytes!(concat!("../../experiments/", $name)))),*] };
}
const FILES: &[(&str, &[u8])] = bundled!(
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
/// A quick run trains for this share of the epochs that a study states.
const QUICK: i64 = 20;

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
        let value = |key: &String| {
            let found = result.pointer(&format!("/{}", key.replace('.', "/")));
            found
                .and_then(|found| found.as_f64().or(found.as_bool().map(f64::from)))
                .ok_or_else(|| error!("the result has no figure `{key}`"))
        };
        let row = ndarray::Array1::from(
            formula
                .inputs()
                .iter()
                .map(value)
                .collect::<Result<Vec<_>>>()?,
        );
        Ok(formula.evaluate(row.view().insert_axis(ndarray::Axis(0)))?[[0, 0]])
    }

    /// A figure agrees if the range of ours over the seeds meets what would be printed as it.
    fn compare(&self, ours: Vec<f64>, is_shortened: bool) -> FigureComparison {
        let [least, most] = extent(ours.iter().copied());
        let agrees = self.published.as_ref().map_or(least == 1.0, |printed| {
            let half_unit = 0.5
                * 0.1f64.powi(
                    printed
                        .split_once('.')
                        .map_or(0, |(_, decimals)| decimals.len()) as i32,
                );
            printed
                .parse()
                .is_ok_and(|value: f64| least <= value + half_unit && value - half_unit <= most)
        });
        let known = |otherwise: &str| self.reason.clone().unwrap_or(otherwise.into());
        let (mark, reason) = match () {
            () if agrees && !self.other_data => (Mark::Agrees, String::new()),
            () if self.other_data => (Mark::OtherData, known("")),
            () if is_shortened => (
                Mark::Differs,
                format!("The training was cut short. {}", known(""))
                    .trim()
                    .into(),
            ),
            () => (Mark::Differs, known("We could not reproduce this.")),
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
    let mut entry = |(key, node): &mut (String, Node)| match &mut node.value {
        Value::Integer(epochs) if key == "epochs" => {
            *epochs = (*epochs + QUICK - 1) / QUICK;
            true
        }
        _ => shorten(node),
    };
    match &mut node.value {
        Value::List(items) => items.iter_mut().map(shorten).filter(|&found| found).count() > 0,
        Value::Table(entries) => {
            entries
                .iter_mut()
                .map(&mut entry)
                .filter(|&found| found)
                .count()
                > 0
        }
        _ => false,
    }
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
            Ok(figure.compare(
                results
                    .iter()
                    .map(|result| figure.ours(result))
                    .collect::<Result<_>>()?,
                is_shortened,
            ))
        };
        self.figures.iter().map(compare).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_agrees_only_within_its_printed_digits_and_the_seeds_range() {
        let mark = |published: Option<&str>, ours: &[f64]| {
            let figure = PublishedFigure {
                what: String::new(),
                published: published.map(String::from),
                ours: String::new(),
                other_data: false,
                reason: None,
            };
            figure.compare(ours.into(), false).mark == Mark::Agrees
        };
        assert!(
            mark(Some("1.63"), &[1.634])
                && mark(Some("451"), &[449.0, 452.0])
                && mark(None, &[1.0, 1.0])
        );
        assert!(
            !mark(Some("1.63"), &[1.636])
                && !mark(Some("451"), &[449.0, 450.4])
                && !mark(None, &[1.0, 0.0])
        );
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
