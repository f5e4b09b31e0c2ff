//! The study file: from TOML to checked settings, with one module for each section.

pub(crate) mod calibration;
pub(crate) mod categories;
pub(crate) mod classification;
pub(crate) mod classifier;
pub(crate) mod column_units;
pub(crate) mod component;
pub(crate) mod context;
pub(crate) mod conventional;
pub(crate) mod correlations;
pub(crate) mod curves;
pub(crate) mod data;
mod deviation;
mod earlier_result;
mod estimate;
pub(crate) mod figures;
pub(crate) mod imported;
pub(crate) mod inputs;
pub(crate) mod lags;
pub(crate) mod limits;
pub(crate) mod measurand;
pub(crate) mod measurements;
pub(crate) mod model;
pub(crate) mod models;
pub(crate) mod observations;
pub(crate) mod over_rows;
pub(crate) mod patterns;
pub(crate) mod pmf;
mod pooled;
pub(crate) mod propagation;
pub(crate) mod readings;
pub(crate) mod regressor;
pub(crate) mod report;
pub(crate) mod root;
pub(crate) mod schema;
pub(crate) mod scores;
pub(crate) mod search;
pub(crate) mod simulation;
pub(crate) mod sweep;
pub(crate) mod tables;
pub(crate) mod test_sets;
pub(crate) mod training;
pub(crate) mod units;
pub(crate) mod verdict;

pub(crate) use context::{Context, DEFAULT_SEED};

use crate::Result;
use crate::files::source::Table;
use crate::files::store::Files;
use crate::files::table;
use crate::model::Model;
use crate::setting::{Entry, Keys, Node, Section, Value};
use root::{SEED, STAGE_KEYS, STAGE_NAME, STAGE_OWN_KEYS, STAGES, STUDY_KEYS, TITLE};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The largest study file, in MiB.
pub(crate) const LARGEST: u64 = 16;

/// A study file: a model, its data, and what is to be measured.
pub struct Study {
    /// The file's name as messages give it.
    pub(crate) name: String,
    folder: PathBuf,
    bytes: Vec<u8>,
    pub(crate) document: Node,
    pub(crate) model: Option<Arc<dyn Model>>,
    tables: BTreeMap<String, Table>,
}

/// One of `[[stages]]`.
#[derive(Debug)]
pub(crate) struct StatedStage {
    pub name: String,
    /// The study with the stage laid over it.
    pub document: Node,
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("name", &self.name)
            .field("folder", &self.folder)
            .field("has_model", &self.model.is_some())
            .field("tables", &self.tables.keys())
            .finish_non_exhaustive()
    }
}

impl Study {
    /// Reads a study. The paths in it are relative to its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        let bytes = Files::default().bytes(&name, LARGEST)?;
        Self::from_bytes(bytes, &name, path.parent().unwrap_or(Path::new("")))
    }

    /// Reads a study from text. The paths in it are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(text.into(), "study.toml", folder.as_ref())
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>, name: &str, folder: &Path) -> Result<Self> {
        let is_toml = Path::new(name).extension() == Some("toml".as_ref());
        let not_a_study = |mut fault: crate::Error| {
            if !is_toml {
                fault = fault.advising(
                    "a study file is needed here; `mlgum init` writes one for a table or a model, \
                     and `mlgum audit TABLE --measurand COLUMN` needs none",
                );
            }
            fault.at(name).of_kind(crate::ErrorKind::Setting)
        };
        let document = table::decode(&bytes)
            .and_then(|text| Node::parse(&text, name))
            .map_err(not_a_study)?;
        let study = Self {
            name: name.into(),
            folder: folder.into(),
            bytes,
            document,
            model: None,
            tables: BTreeMap::new(),
        };
        study.root()?;
        Ok(study)
    }

    /// A study with no settings, whose paths are relative to the working directory.
    pub(crate) fn empty() -> Result<Self> {
        Self::from_bytes(Vec::new(), "the study", Path::new(""))
    }

    /// Lays settings over the study. A null removes a section.
    pub(crate) fn lay_over(&mut self, settings: &serde_json::Value) -> Result<()> {
        if let Value::Table(sections) = &mut self.document.value {
            sections.retain(|(key, _)| settings.get(key).is_none_or(|value| !value.is_null()));
        }
        if let Some(top) = Node::of_json(settings) {
            self.document = self.document.overlaid(&top);
        }
        self.root().map(drop)
    }

    /// Uses a model of the caller's in place of a `[model]` section.
    pub fn with_model(self, model: impl Model + 'static) -> Self {
        Self {
            model: Some(Arc::new(model)),
            ..self
        }
    }

    /// Uses a table of the caller's wherever the study names the file `name`.
    pub fn with_table(mut self, name: &str, table: Table) -> Self {
        self.tables.insert(name.into(), table);
        self
    }

    pub(crate) fn root(&self) -> Result<Section<'_>> {
        self.top_section(&self.document, &[STUDY_KEYS, STAGE_KEYS])
    }

    fn top_section<'a>(&'a self, node: &'a Node, keys: &[Keys]) -> Result<Section<'a>> {
        let entry = Entry {
            file: &self.name,
            key: "",
            node,
        };
        entry.section("the study", &keys.concat())
    }

    /// Without `[[stages]]`, a study is one stage with no name.
    pub(crate) fn stages(&self) -> Result<Vec<StatedStage>> {
        let mut stages: Vec<StatedStage> = Vec::new();
        for (i, item) in self.root()?.items(&STAGES).enumerate() {
            let section = item.open("[[stages]]", &STAGES)?;
            let name = section.read(&STAGE_NAME)?;
            let name = name.unwrap_or(format!("stage {}", i + 1));
            if stages.iter().any(|known| known.name == name) {
                return Err(item.error(format!("two stages are named `{name}`; rename one")));
            }
            let document = self.document.overlaid(item.node);
            stages.push(StatedStage { name, document });
        }
        if stages.is_empty() {
            stages.push(StatedStage {
                name: String::new(),
                document: self.document.clone(),
            });
        }
        Ok(stages)
    }

    pub(crate) fn last_stage(&self) -> Result<Node> {
        let last = self.stages()?.pop();
        Ok(last.map_or_else(|| self.document.clone(), |stage| stage.document))
    }

    /// The root of one of `stages`.
    pub(crate) fn root_of<'a>(&'a self, stage: &'a Node) -> Result<Section<'a>> {
        self.top_section(stage, &[STUDY_KEYS, STAGE_KEYS, STAGE_OWN_KEYS])
    }

    fn file_name(&self) -> String {
        let name = Path::new(&self.name).file_name().unwrap_or_default();
        name.to_string_lossy().into()
    }

    pub(crate) fn title(&self) -> Result<String> {
        let stated = self.root()?.read(&TITLE)?;
        Ok(stated.unwrap_or_else(|| self.file_name()))
    }

    pub(crate) fn seed(&self) -> Result<Option<u64>> {
        let Some(entry) = self.root()?.get(&SEED) else {
            return Ok(None);
        };
        match entry.node.value {
            Value::Integer(seed @ 0..) => Ok(Some(seed.unsigned_abs())),
            _ => Err(entry.must_be("a whole number that is not negative")),
        }
    }

    /// Reads files relative to the study, which is the first one on record.
    pub(crate) fn files(&self) -> Result<Files> {
        let files = Files::in_folder(&self.folder, self.tables.clone());
        if !self.bytes.is_empty() {
            files.record(&self.file_name(), &self.bytes[..])?;
        }
        Ok(files)
    }
}
