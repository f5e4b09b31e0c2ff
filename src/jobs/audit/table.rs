//! The audit of a table with no study: it writes the study, and runs it.

use super::Audit;
use crate::Result;
use crate::error::{bail, listed};
use crate::files::source::Table;
use crate::files::store::is_catalogued;
use crate::files::table::Reader;
use crate::jobs::JobResult;
use crate::jobs::init::text::{self, key, quoted};
use crate::jobs::init::{ColumnRole, Proposal, Role, Wishes};
use crate::quantity::unit::UnitPolicy;
use crate::study::{Context, Study};
use std::path::Path;

/// The name of the study that is written beside the report.
pub const STUDY_FILE: &str = "study.toml";
/// What that study calls a table in memory.
const UNSAVED_TABLE: &str = "table.csv";

/// Which columns of a table [`audit_table`](crate::audit_table) uses.
#[derive(Debug, Clone, Default)]
pub struct TableAudit {
    pub(crate) measurand: String,
    pub(crate) inputs: Vec<String>,
    /// Each name or pattern, with its standard uncertainty as a study writes it.
    pub(crate) uncertainties: Vec<(String, toml::Value)>,
    pub(crate) group: Option<String>,
    pub(crate) time: Vec<String>,
}

/// A study that was written for a table.
#[derive(Debug)]
pub struct WrittenStudy {
    pub study: Study,
    text: String,
    columns: Vec<ColumnRole>,
    warnings: Vec<String>,
}

impl TableAudit {
    pub(crate) fn write(&self, table: &Table, context: &Context) -> Result<WrittenStudy> {
        let path = path_of(table)?;
        let (source, name) = table.open(&context.files, "the table")?;
        let reader = Reader::open(&source, &name, context.tables, &[&self.measurand])?;
        let wishes = Wishes {
            measurand: Some(&self.measurand),
            inputs: &self.inputs,
            group: self.group.as_deref(),
            time: &self.time,
        };
        let proposal = Proposal::read(reader, &wishes)?;
        let title = Path::new(&name).file_name().unwrap_or_default();
        let text = format!(
            include_str!("../init/templates/table.toml"),
            title = quoted(&format!("Audit of {}", title.to_string_lossy())),
            seed = context.seed.0,
            convert_units = context.units != UnitPolicy::Labels,
            left_out = text::left_out(&proposal),
            inputs = text::input_names(&proposal),
            measurand = quoted(&proposal.names(Role::Measurand).concat()),
            rows = text::split_rows(&proposal, &quoted(&path), context.tables),
            uncertainties = self.stated_uncertainties(&proposal),
        );
        let study = Study::from_bytes(text.clone().into(), STUDY_FILE, Path::new(""))?;
        Ok(WrittenStudy {
            study: study.with_table(&path, table.clone()),
            text,
            warnings: self.cautions(&proposal),
            columns: proposal.roles,
        })
    }

    fn stated_uncertainties(&self, proposal: &Proposal) -> String {
        let line =
            |(name, size): &(String, toml::Value)| format!("{} = {{ u = {size} }}\n", key(name));
        if self.uncertainties.is_empty() {
            let example = proposal.names(Role::Input).pop().unwrap_or_default();
            return format!("# [inputs]\n# {}", line(&(example, 0.1.into())));
        }
        format!(
            "[inputs]\n{}",
            self.uncertainties.iter().map(line).collect::<String>()
        )
    }

    fn cautions(&self, proposal: &Proposal) -> Vec<String> {
        let alike = proposal.named_like_the_measurand();
        let mut cautions = Vec::new();
        if self.inputs.is_empty() && !alike.is_empty() {
            cautions.push(format!(
                "among the inputs are {}, named like the measurand; reference values that a new \
                 reading will not have make u_model too small, so leave such columns out, as with \
                 --inputs '!{}'",
                listed(&alike),
                alike[0]
            ));
        }
        if self.uncertainties.is_empty() {
            cautions.push(
                "no input has an uncertainty, so the GUM assumption itself is not tested; state \
                 them as --u NAME=SIZE"
                    .into(),
            );
        }
        cautions
    }
}

impl WrittenStudy {
    /// Adds what was chosen to the result of the study's audit.
    pub fn complete(self, mut result: JobResult<Audit>) -> JobResult<Audit> {
        result.findings.columns = self.columns;
        result.findings.study = Some(self.text);
        result
            .warnings
            .retain(|warning| warning != super::inputs::NO_INPUTS);
        result.warnings.splice(..0, self.warnings);
        result
    }
}

/// The table's name in the study, which must hold in the report's folder too.
fn path_of(table: &Table) -> Result<String> {
    let Some(name) = table.file_name() else {
        return Ok(UNSAVED_TABLE.into());
    };
    if is_catalogued(name) {
        return Ok(name.into());
    }
    let is_pipe = |about: std::fs::Metadata| !about.is_file() && !about.is_dir();
    if name == "-" || std::fs::metadata(name).is_ok_and(is_pipe) {
        bail!(Setting: "a study has to name its table, so a pipe cannot be audited; save the table as a file");
    }
    let absolute = std::path::absolute(name);
    Ok(absolute.map_or(name.into(), |path| path.display().to_string()))
}
