//! `mlgum measure`.

use super::Given;
use super::arguments::Common;
use super::folder::Folder;
use super::output::{deliver, print_path, remark_on};
use crate::api::allowed::DRAWS;
use crate::error::bail;
use crate::files::folder::MEASURED_FILE;
use crate::report::MODEL_FILE;
use crate::{CalibratedModel, Destination, Options, Result, Table};
use clap::Args;
use std::path::{Path, PathBuf};

const WRITTEN_FORMATS: [&str; 3] = [".csv", ".parquet", ".nc"];

#[derive(Args)]
pub struct Measure {
    /// The model.mlgum that an audit or a calibration wrote
    pub model: PathBuf,
    /// A table with a column for each input, and perhaps u_<input> columns; - for standard input
    pub table: String,
    /// The draws for each row, from 100 to 10⁷ [default: enough for u_physical to 1 %, or 128 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(DRAWS.ends()))]
    pub draws: Option<u32>,
    #[command(flatten)]
    pub probing: Probing,
}

#[derive(Args)]
pub struct Probing {
    /// Draw only where probes show that the model is not linear; =false draws for every row
    /// [default: true, unless the model is in format 1 or the draws are fixed]
    #[arg(long, value_name = "BOOL", require_equals = true)]
    #[arg(num_args = 0..=1, default_missing_value = "true")]
    pub probe: Option<bool>,
}

/// What `--out` stands for.
struct Output {
    table: Destination,
    /// The folder that the table goes into, unless a file is named.
    folder: Option<Folder>,
}

impl Output {
    fn of(flags: &Measure, common: &Common) -> Result<Self> {
        let table_only = |table| Self {
            table,
            folder: None,
        };
        let sources = [&flags.model, Path::new(&flags.table)];
        let Some(folder) = Folder::choose("measure", &sources, common) else {
            return Ok(table_only(Destination::None));
        };
        let stated = common.out.clone().unwrap_or_default();
        let stated = stated.to_string_lossy().to_lowercase();
        let ends_in = |endings: &[&str]| endings.iter().any(|ending| stated.ends_with(ending));
        if stated == "-" {
            if common.json {
                bail!(Setting: "--json and --out - both write to standard output; choose one");
            }
            return Ok(table_only(Destination::StandardOutput));
        }
        if ends_in(&WRITTEN_FORMATS) {
            return Ok(table_only(Destination::File(folder.path)));
        }
        if common.out.is_some() && folder.is_named_like_a_file() {
            bail!(Setting: "--out takes a folder, or a .csv, .parquet or .nc file");
        }
        Ok(Self {
            table: Destination::File(folder.path.join(MEASURED_FILE)),
            folder: Some(folder),
        })
    }

    /// The audit's own report may be in the folder, and must not be replaced by this one.
    fn report_folder(&self) -> Option<&Folder> {
        let holds_an_audit = |folder: &Folder| folder.path.join(MODEL_FILE).exists();
        self.folder
            .as_ref()
            .filter(|folder| !holds_an_audit(folder))
    }
}

pub fn run(flags: &Measure, options: &Options, common: &Common) -> Result<bool> {
    let output = Output::of(flags, common)?;
    let options = match output.report_folder() {
        Some(folder) => folder.check(&[], options)?,
        None => options.clone(),
    };
    let draws = flags.draws.map(|draws| draws as usize);
    let options = options.given(draws, Options::draws_per_row);
    let options = options.given(flags.probing.probe, Options::probe);
    let model = CalibratedModel::open(&flags.model)?;
    let report = crate::measure(&model, &Table::file(&flags.table), &output.table, &options)?;
    if matches!(output.table, Destination::StandardOutput) {
        remark_on(&report);
        return Ok(report.passed());
    }
    if let Some(folder) = &output.folder {
        folder.list(MEASURED_FILE)?;
    }
    let passed = deliver(&report, output.report_folder(), common)?;
    if let Destination::File(path) = &output.table
        && !common.json
    {
        print_path("Table", path)?;
    }
    Ok(passed)
}
