//! The flags of `mlgum audit`.

use super::Given;
use crate::error::{bail, error};
use crate::settings::Size;
use crate::{Result, TableAudit};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct Audit {
    /// A study file, or a table with --measurand
    #[arg(value_name = "STUDY|TABLE")]
    pub source: PathBuf,
    /// The table's column of reference values
    #[arg(long, value_name = "COLUMN")]
    measurand: Option<String>,
    /// Its input columns; * stands for any text, and ! leaves out [default: all that can be]
    #[arg(
        long,
        value_name = "PATTERNS",
        value_delimiter = ',',
        requires = "measurand"
    )]
    inputs: Vec<String>,
    /// An input's standard uncertainty, such as T=0.1 or 'band*=0.5 %'; may be repeated
    #[arg(long, value_name = "NAME=SIZE", value_parser = uncertainty, requires = "measurand")]
    u: Vec<StatedUncertainty>,
    /// A column of devices, sites or subjects, or none [default: an identifier that repeats]
    #[arg(long, value_name = "COLUMN", requires = "measurand")]
    group: Option<String>,
    /// The column of times, or DATE,TIME; row for the rows' order; or none [default: the dates]
    #[arg(
        long,
        value_name = "COLUMN",
        value_delimiter = ',',
        requires = "measurand"
    )]
    time: Vec<String>,
}

#[derive(Clone)]
struct StatedUncertainty {
    input: String,
    size: Size,
}

fn uncertainty(text: &str) -> Result<StatedUncertainty> {
    let (input, size) =
        (text.rsplit_once('=')).ok_or_else(|| error!(Setting: "write NAME=SIZE, such as T=0.1"))?;
    Ok(StatedUncertainty {
        input: input.into(),
        size: size.parse()?,
    })
}

impl Audit {
    /// None for a study file.
    pub fn settings(&self) -> Result<Option<TableAudit>> {
        let Some(measurand) = &self.measurand else {
            return Ok(None);
        };
        if self.source.extension() == Some("toml".as_ref()) {
            bail!(Setting: "--measurand goes with a table, and {} is a study; state it there", self.source.display());
        }
        let mut settings = TableAudit::new(measurand)
            .inputs(&self.inputs)
            .time(&self.time)
            .given(self.group.as_deref(), TableAudit::group);
        for stated in &self.u {
            settings = settings.u(&stated.input, stated.size.clone());
        }
        Ok(Some(settings))
    }
}
