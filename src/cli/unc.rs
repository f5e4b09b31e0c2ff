//! `mlgum unc`.

use super::Given;
use super::arguments::Common;
use super::folder::Folder;
use super::output::{deliver, print_path, produce};
use crate::api::allowed::DRAWS;
use crate::error::bail;
use crate::files::folder::PROPAGATED_FILE;
use crate::unc::{self, Inspection, Method, ModelError, Netcdf, Propagation, Spelling};
use crate::{CalibratedModel, Options, Result};
use clap::{Args, Subcommand};
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub enum Action {
    /// List a file's components of uncertainty, and what in it breaks the conventions
    #[command(
        after_help = "Example:\n  mlgum unc show experiments/radiometry.nc Lt --at wavelength=0 \
                      --at wavelength=5"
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
        after_help = "--out names the .nc file to write.\n\nExample:\n  mlgum unc propagate \
                      experiments/radiometry.nc --equation \"Rrs = (Lt - rho*Li)/Es\" --unit sr-1 \
                      --out Rrs.nc"
    )]
    Propagate(Box<Propagate>),
}

#[derive(Args)]
pub struct Propagate {
    /// The NetCDF file of the inputs
    file: String,
    /// An equation in the file's variables; repeat it for a chain, whose last is the output
    #[arg(long = "equation", value_name = "TEXT")]
    #[arg(required_unless_present = "model", conflicts_with = "model")]
    equations: Vec<String>,
    /// A calibrated .mlgum regressor or classifier
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The variable for an input that is named otherwise; may be repeated
    #[arg(long = "input", value_name = "INPUT=VARIABLE")]
    inputs: Vec<String>,
    /// The unit of the equations' output
    #[arg(long, conflicts_with = "model")]
    unit: Option<String>,
    /// [default: law for equations, monte-carlo for a model]
    #[arg(long)]
    method: Option<Method>,
    /// The number of Monte Carlo draws [default: 1000, or 100 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(DRAWS.ends()))]
    draws: Option<u32>,
    /// Average the output over these dimensions
    #[arg(long, value_name = "DIM,...", value_delimiter = ',')]
    mean: Vec<String>,
    /// How the model's own errors are correlated between elements
    #[arg(long, default_value = "systematic", value_name = "FORM")]
    model_error: ModelError,
    /// The spelling of the attributes that are written
    #[arg(long, default_value = "obsarray")]
    spelling: Spelling,
}

impl Propagate {
    fn settings(&self) -> Result<Propagation> {
        let mut propagation = match &self.model {
            Some(path) => Propagation::model(CalibratedModel::open(path)?),
            None => Propagation::equations(&self.equations),
        };
        propagation.inputs = self.inputs.clone();
        Ok(propagation
            .mean(&self.mean)
            .model_error(self.model_error)
            .spelling(self.spelling)
            .given(self.unit.as_deref(), Propagation::unit)
            .given(self.method, Propagation::method)
            .given(self.draws.map(|draws| draws as usize), Propagation::draws))
    }
}

pub fn run(action: Action, options: &Options, common: &Common) -> Result<bool> {
    // The two actions write different files, so they share a folder.
    let folder_for = |file: &str| Folder::choose("unc", &[Path::new(file)], common);
    match action {
        Action::Show { file, variable, at } => {
            produce(folder_for(&file), options, common, |options| {
                unc::show(&Netcdf::file(&file), &Inspection { variable, at }, options)
            })
        }
        Action::Propagate(flags) => propagate(&flags, folder_for(&flags.file), options, common),
    }
}

fn propagate(
    flags: &Propagate,
    place: Option<Folder>,
    options: &Options,
    common: &Common,
) -> Result<bool> {
    let named = common.out.clone().filter(|out| is_netcdf(out));
    let folder = place.filter(|_| named.is_none());
    if common.out.is_some() && folder.as_ref().is_some_and(Folder::is_named_like_a_file) {
        bail!(Setting: "--out takes a folder, or a .nc file");
    }
    let out = named.or_else(|| Some(folder.as_ref()?.path.join(PROPAGATED_FILE)));
    let data = Netcdf::file(&flags.file);
    let report = unc::propagate(&data, &flags.settings()?, out.as_deref(), options)?;
    if let Some(folder) = folder {
        folder.list(PROPAGATED_FILE)?;
    }
    let passed = deliver(&report, None, common)?;
    if let Some(path) = out.filter(|_| !common.json) {
        print_path("File", &path)?;
    }
    Ok(passed)
}

fn is_netcdf(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("nc") || ending == "nc4")
}
