//! `mlgum measure`.

use super::Given;
use super::arguments::Common;
use super::output::{deliver, destination, print_path, warn};
use crate::api::allowed::DRAWS;
use crate::error::{bail, error};
use crate::files::atomic::is_same_file;
use crate::report::MODEL_FILE;
use crate::{CalibratedModel, Destination, Options, Result, Table};
use clap::Args;
use std::path::{Path, PathBuf};

const WRITTEN_FORMATS: [&str; 3] = [".csv", ".parquet", ".nc"];
/// A path with one of these endings is meant as a file, so no folder is made of it.
const UNWRITTEN_FORMATS: [&str; 5] = [".xlsx", ".ods", ".tsv", ".txt", ".gz"];

#[derive(Args)]
pub struct Measure {
    /// The model.mlgum that an audit or a calibration wrote
    pub model: PathBuf,
    /// A table with a column for each input, and perhaps u_<input> columns; - for standard input
    pub table: String,
    /// The draws for each row [default: enough for u_physical to 1 %, or 128 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(DRAWS.ends()))]
    pub draws: Option<u32>,
}

/// What `--out` stands for.
struct Output {
    table: Destination,
    report_folder: Option<PathBuf>,
}

impl Output {
    fn of(source: &Path, common: &Common) -> Result<Self> {
        let table_only = |table| Self {
            table,
            report_folder: None,
        };
        let Some(path) = destination(source, common) else {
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
            return Ok(table_only(Destination::File(path)));
        }
        if ends_in(&UNWRITTEN_FORMATS) {
            bail!(Setting: "--out takes a folder, or a .csv, .parquet or .nc file");
        }
        // The audit's own report may be in the folder, and must not be replaced by this one.
        let holds_an_audit = path.join(MODEL_FILE).exists();
        Ok(Self {
            table: Destination::File(path.join("measured.csv")),
            report_folder: (!holds_an_audit).then_some(path),
        })
    }
}

pub fn run(flags: &Measure, options: &Options, common: &Common) -> Result<bool> {
    let source = Path::new(&flags.table);
    let output = Output::of(source, common)?;
    if matches!(&output.table, Destination::File(path) if is_same_file(path, source)) {
        let refusal = error!(
            Setting: "the output would replace the table that is read; choose another with --out"
        );
        return Err(refusal.at(&flags.table));
    }
    let draws = flags.draws.map(|draws| draws as usize);
    let options = options.clone().given(draws, Options::draws_per_row);
    let model = CalibratedModel::open(&flags.model)?;
    let report = crate::measure(&model, &Table::file(source), &output.table, &options)?;
    if matches!(output.table, Destination::StandardOutput) {
        warn(report.warnings());
        return Ok(report.passed());
    }
    let passed = deliver(&report, output.report_folder, common)?;
    if let Destination::File(path) = &output.table
        && !common.json
    {
        print_path("Table", path)?;
    }
    Ok(passed)
}
