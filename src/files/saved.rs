//! The `.mlgum` file: a line with the format's version and a checksum, then JSON.

use super::definition::ModelDefinition;
use super::provenance::Provenance;
use super::store::{Files, sha256};
use crate::Result;
use crate::audit::{Curve, Drift};
use crate::check::{CheckKind, Doubt};
use crate::error::{bail, error, listed};
use crate::learn::Domain;
use crate::model::{Model, categories_of};
use crate::nominal::Recalibration;
use crate::quantity::time::TimeColumns;
use crate::quantity::unit::ModelUnits;
use crate::quantity::window::{self, Window};
use crate::quantity::{Correlation, Input};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

const MAGIC: &str = "mlgum-model";
/// Format 2 adds fields to format 1, and their defaults give what format 1 meant.
const FORMAT: u32 = 2;
/// A larger file is refused before it is read into memory.
const LARGEST_MIB: u64 = 2048;
/// The first line ends within this many bytes; a file of another kind is not searched further.
const LONGEST_HEADER: usize = 200;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Measurand {
    pub name: String,
    pub unit: String,
}

/// What a calibration leaves for measuring with.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CalibrationRecord {
    pub measurand: Measurand,
    pub description: String,
    pub model: ModelDefinition,
    /// None for a classifier.
    pub curve: Option<Curve>,
    /// For a classifier, the least probability of a class in a conformal set.
    pub set_threshold: Option<f64>,
    #[serde(default)]
    pub classes: ClassRecord,
    pub domain: Domain,
    pub coverage_probability: f64,
    /// The study's first measurement, whose uncertainties serve where a table has none.
    pub inputs: Vec<Input>,
    pub correlations: Vec<Correlation>,
    pub failed_checks: Vec<String>,
    /// Where the calibration rows had their times.
    #[serde(default)]
    pub time: Option<TimeColumns>,
    /// For a model with memory, whose inputs are then the window's columns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<Window>,
    /// The checks in service that changed it, the earliest first.
    #[serde(default)]
    pub renewals: Vec<Renewal>,
    #[serde(default)]
    pub units: ModelUnits,
    /// Whether a reading is probed before it gets draws. Format 1 drew for every one.
    #[serde(default)]
    pub probes: bool,
}

/// What a classifier's evaluation leaves for each class.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ClassRecord {
    /// Those of the conformal sets. If empty, `set_threshold` serves for all.
    pub thresholds: Vec<f64>,
    pub recalibration: Option<Recalibration>,
    /// Whether the recalibrated PMFs passed the checks of calibration.
    pub recalibration_passes: bool,
}

impl ClassRecord {
    fn fits(&self, classes: usize) -> bool {
        let recalibration = self.recalibration.as_ref();
        [0, classes].contains(&self.thresholds.len())
            && recalibration.is_none_or(|fitted| fitted.fits(classes))
    }
}

/// What one renewal by `verify` came from, and what it changed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Renewal {
    /// The model before it, and its checksum.
    pub model: String,
    pub sha256: String,
    /// The table of references, and its rows.
    pub table: String,
    pub rows: usize,
    /// What was added to the estimate.
    pub offset: f64,
    /// What the scatter was multiplied by.
    pub scale: f64,
}

#[derive(Serialize, Deserialize)]
struct Body<K, P> {
    #[serde(rename = "calibrated")]
    record: K,
    provenance: P,
}

impl CalibrationRecord {
    pub fn is_self_contained(&self) -> bool {
        !matches!(self.model, ModelDefinition::Given)
    }

    /// Format 1 has them only in `inputs` and `measurand`.
    pub fn all_units(&self) -> ModelUnits {
        let mut units = self.units.clone();
        units.complete(&self.inputs);
        if units.measurand.is_empty() {
            units.measurand.clone_from(&self.measurand.unit);
        }
        units
    }

    pub fn drift(&self) -> Option<&Drift> {
        self.curve.as_ref()?.drift.as_ref()
    }

    /// The least probability of each of this many classes in a conformal set.
    pub fn set_thresholds(&self, classes: usize) -> Option<Vec<f64>> {
        match &self.classes.thresholds[..] {
            [] => self.set_threshold.map(|least| vec![least; classes]),
            each => Some(each.into()),
        }
    }

    /// Whether the inputs are a table's probabilities, as in the model that `score` saves.
    pub fn takes_probabilities(&self) -> bool {
        matches!(self.model, ModelDefinition::Probabilities(_))
    }

    pub fn lags(&self) -> usize {
        self.window.as_ref().map_or(0, |window| window.lags)
    }

    /// Where a reading has its time, if the result depends on that.
    pub fn needed_time(&self) -> Option<&TimeColumns> {
        let is_needed = self.drift().is_some() || self.window.is_some();
        self.time.as_ref().filter(|_| is_needed)
    }

    fn fits(&self, model: &dyn Model) -> bool {
        let outputs_fit = match &self.curve {
            Some(curve) => curve.is_well_formed(model.inputs().len()),
            None => model.outputs().len() >= 2 && self.classes.fits(model.outputs().len()),
        };
        let window_fits = self.window.as_ref().is_none_or(|own| {
            let has_columns = window::inputs_of(model.inputs(), own.lags).is_some();
            has_columns && self.time.is_some() && self.curve.is_some()
        });
        let domain_fits = self.domain.has_width(model.inputs().len())
            && self.domain.census.categories == categories_of(model);
        domain_fits && outputs_fit && window_fits
    }

    pub fn encode(&self, provenance: &Provenance) -> Result<Vec<u8>> {
        let failure = |cause: &dyn std::fmt::Display| error!("cannot encode the model: {cause}");
        let body = serde_json::to_vec(&Body {
            record: self,
            provenance,
        })
        .map_err(|e| failure(&e))?;
        let checksum = sha256(&body[..]).map_err(|e| failure(&e))?;
        let header = format!("{MAGIC} {FORMAT} {checksum}\n");
        Ok([header.as_bytes(), &body, b"\n"].concat())
    }
}

/// A model with its calibration, ready to measure with.
pub struct CalibratedModel {
    pub(crate) record: CalibrationRecord,
    pub(crate) model: Arc<dyn Model>,
    /// The file's name, and its checksum.
    pub(crate) name: String,
    pub(crate) sha256: String,
}

impl std::fmt::Debug for CalibratedModel {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("CalibratedModel")
            .field("name", &self.name)
            .field("measurand", &self.record.measurand.name)
            .field("inputs", &self.inputs())
            .field("sha256", &self.sha256)
            .finish_non_exhaustive()
    }
}

impl CalibratedModel {
    /// Reads the `.mlgum` file that an audit, a calibration, `classify` or `score` wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Files::default(), &path.as_ref().to_string_lossy())
    }

    pub(crate) fn read(files: &Files, name: &str) -> Result<Self> {
        if files.path(name).is_dir() {
            bail!(
                "{} is a folder; name the model in it, {}",
                files.shown(name),
                files.path(name).join("model.mlgum").display()
            );
        }
        Self::decode(&files.bytes(name, LARGEST_MIB)?, &files.shown(name), None)
    }

    /// `given` is the caller's model, if that is what was calibrated.
    pub(crate) fn decode(bytes: &[u8], name: &str, given: Option<Arc<dyn Model>>) -> Result<Self> {
        let decode = || {
            let record = body(bytes)?;
            let model = match given {
                Some(given) if record.curve.is_none() => {
                    super::probabilities::as_classifier(&given)?
                }
                Some(given) => given,
                None => record.model.build()?,
            };
            if !record.fits(model.as_ref()) {
                bail!("the calibration does not fit the model; run the audit again");
            }
            Ok(Self {
                record,
                model,
                name: name.into(),
                sha256: sha256(bytes).unwrap_or_default(),
            })
        };
        decode().map_err(|e| e.at(name).of_kind(crate::ErrorKind::Model))
    }

    /// The names of the input quantities, which a table of readings needs as columns.
    pub fn inputs(&self) -> &[String] {
        // A window's last columns are the present row.
        let columns = self.model.inputs();
        let width = columns.len() / (self.record.lags() + 1);
        &columns[columns.len() - width..]
    }

    /// The columns in which `measure` looks for a reading's time; none if it needs none.
    pub(crate) fn time_columns(&self) -> &[String] {
        self.record.needed_time().map_or(&[], |time| &time.names)
    }

    /// Refuses a model that cannot measure, and says what else its audit found against it.
    pub(crate) fn reservations(&self) -> Result<Option<String>> {
        if self
            .record
            .curve
            .as_ref()
            .is_some_and(|curve| !curve.line.slope_is_significant)
        {
            return Err(error!(Model: "the model does not follow the measurand: its calibration slope cannot be told from zero; mend the model and audit it again").at(&self.name));
        }
        // A check that this release does not know is taken to be grave.
        let doubts_the_model =
            |name: &str| CheckKind::named(name).is_none_or(|kind| kind.doubt() == Doubt::Model);
        let doubts: Vec<_> = self
            .record
            .failed_checks
            .iter()
            .filter(|name| doubts_the_model(name))
            .collect();
        let is_mendable =
            |name: &&String| CheckKind::named(name).is_some_and(CheckKind::yields_to_recalibration);
        let is_mended = self.record.classes.recalibration_passes && doubts.iter().all(is_mendable);
        let remedy = if is_mended {
            "use the recalibrated probabilities, which passed"
        } else {
            "see the report that it came with"
        };
        Ok((!doubts.is_empty()).then(|| {
            format!(
                "{}: the model failed its checks on {}, so its uncertainty is in doubt; {remedy}",
                self.name,
                listed(doubts)
            )
        }))
    }
}

fn body(bytes: &[u8]) -> Result<CalibrationRecord> {
    let header_end = bytes
        .iter()
        .take(LONGEST_HEADER)
        .position(|&byte| byte == b'\n')
        .unwrap_or(0);
    let header = String::from_utf8_lossy(&bytes[..header_end]);
    let json = bytes[header_end..].trim_ascii();
    let [MAGIC, version, ref more @ ..] = header.split_whitespace().collect::<Vec<_>>()[..] else {
        bail!("this is not a saved mlgum model; `mlgum audit` writes one as model.mlgum");
    };
    let version: u32 = version.parse().unwrap_or(0);
    if version > FORMAT {
        bail!(
            "the model is in format {version}, which is newer than this program's {FORMAT}; update mlgum"
        );
    }
    if version == 0 || more != [sha256(json).unwrap_or_default()] {
        bail!(
            "the file is damaged: its checksum does not match; copy it again, or run the audit again"
        );
    }
    let body: Body<CalibrationRecord, serde::de::IgnoredAny> = serde_json::from_slice(json)
        .map_err(|e| error!("the file is damaged ({e}); run the audit again"))?;
    Ok(body.record)
}
