//! `mlgum unc`.

use super::arguments::Common;
use super::output::{deliver, destination, print};
use crate::error::error;
use crate::jobs::{Propagation, show};
use crate::{Options, Report, Result};
use clap::Subcommand;
use std::path::Path;

#[derive(Subcommand)]
pub enum Action {
    /// List a file's components of uncertainty, and what in it breaks the conventions
    #[command(
        after_help = "Example:\n  mlgum unc show experiments/radiometry.nc Lt --at wavelength=0 --at wavelength=5"
    )]
    Show {
        /// The NetCDF file
        file: String,
        /// The variable [default: all that have components]
        variable: Option<String>,
        /// An element, by its indices from 0; repeat it to see correlations
        #[arg(long, value_name = "DIM=I,...")]
        at: Vec<String>,
    },
    /// Propagate them element by element, through equations or a calibrated model
    #[command(
        after_help = "--out names the .nc file to write.\n\nExample:\n  mlgum unc propagate experiments/radiometry.nc --equation \"Rrs = (Lt - rho*Li)/Es\" --unit sr-1 --out Rrs.nc"
    )]
    Propagate(Box<Propagation>),
}

pub fn run(action: Action, options: &Options, common: &Common) -> Result<bool> {
    match action {
        Action::Show { file, variable, at } => {
            let report = Report::of_shown(show(
                &file,
                variable.as_deref(),
                &at,
                options.context(None)?,
            )?);
            deliver(&report, destination(Path::new(&file), common), common)
        }
        Action::Propagate(job) => {
            let is_netcdf = |path: &Path| {
                path.extension()
                    .is_some_and(|last| last.eq_ignore_ascii_case("nc") || last == "nc4")
            };
            let out = destination(Path::new(&job.file), common).map(|path| {
                if is_netcdf(&path) {
                    path
                } else {
                    path.join("propagated.nc")
                }
            });
            let found = |path: &Path| path.canonicalize().ok();
            if out
                .as_deref()
                .and_then(found)
                .is_some_and(|out| Some(out) == found(Path::new(&job.file)))
            {
                return Err(error!(
                    "the output would replace the file that is read; choose another with --out"
                )
                .at(&job.file));
            }
            let passed = deliver(
                &Report::of_propagated(job.run(out.as_deref(), options.context(None)?)?),
                None,
                common,
            )?;
            out.filter(|_| !common.json)
                .map_or(Ok(()), |path| print(&format!("File: {}\n", path.display())))?;
            Ok(passed)
        }
    }
}
