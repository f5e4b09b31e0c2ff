//! `mlgum verify`.

use super::Given;
use super::arguments::Common;
use super::calibrate::row_sizes;
use super::folder::Folder;
use super::measure::Probing;
use super::output::deliver;
use crate::error::error;
use crate::files::atomic::is_same_file;
use crate::report::MODEL_FILE;
use crate::study::data::RowSizes;
use crate::{CalibratedModel, Options, Result, Table, Verifying};
use clap::Args;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Verify {
    /// The model.mlgum that an audit, a calibration or an earlier update wrote
    model: PathBuf,
    /// A table with the model's inputs and the later reference values; - for standard input
    table: String,
    /// The column of reference values [default: the one named like the measurand]
    #[arg(long, value_name = "COLUMN")]
    reference: Option<String>,
    /// The references' standard uncertainty: a column, a number, or a size such as "0.1 %"
    #[arg(long, value_name = "U", value_parser = row_sizes)]
    u_reference: Option<RowSizes>,
    /// Also write a model with its offset, scale and age renewed, from 3 references or more
    #[arg(long)]
    update: bool,
    #[command(flatten)]
    probing: Probing,
}

pub fn run(flags: &Verify, options: &Options, common: &Common) -> Result<bool> {
    let source = Path::new(&flags.table);
    let folder = Folder::choose("verify", &[&flags.model, source], common);
    match &folder {
        Some(folder) if is_same_file(&folder.path.join(MODEL_FILE), &flags.model) => {
            let refusal = error!(
                Setting: "this folder holds the model that is verified, which stays as it is with \
                          its report; choose another with --out"
            );
            return Err(refusal.at(folder.path.display()));
        }
        None if flags.update => {
            return Err(
                error!(Setting: "--json alone writes no files; give --out a folder for the renewed model"),
            );
        }
        _ => {}
    }
    let renewed = flags.update.then_some(MODEL_FILE);
    let options = match &folder {
        Some(folder) => folder.check(renewed.as_slice(), options)?,
        None => options.clone(),
    };
    let options = options.given(flags.probing.probe, Options::probe);
    let settings = Verifying {
        reference: flags.reference.clone(),
        u_reference: flags.u_reference.clone(),
        update: flags.update,
    };
    let model = CalibratedModel::open(&flags.model)?;
    let report = crate::verify(&model, &Table::file(source), &settings, &options)?;
    deliver(&report, folder.as_ref(), common)
}
