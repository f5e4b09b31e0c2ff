//! The commands and their flags.

use super::calibrate::Calibrate;
use super::measure::Measure;
use super::score::Score;
use crate::api::allowed::THREADS;
use crate::files::table;
use crate::settings::{DateOrder, Decimal, Particulars};
use crate::study::figures::StatedFigures;
use crate::{Options, Sampling};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Measurement uncertainty for trained models: calibrate a model and check it against the Guide to
/// the expression of uncertainty in measurement (GUM).
#[derive(Parser)]
#[command(
    name = "mlgum",
    version,
    max_term_width = 100,
    after_help = "Example:\n  mlgum audit experiments/ccpp.toml\n\n\
                  Exit status: 0 it ran; 1 the verdict failed and --check was given; 2 bad input."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Every command")]
pub struct Common {
    /// Print one JSON document, and write no files unless --out is given
    #[arg(long, global = true)]
    pub json: bool,
    /// Where the output goes [default: out/NAME/]
    #[arg(long, global = true, value_name = "PATH")]
    pub out: Option<PathBuf>,
    /// For the report: laboratory, item, number, date, author, approver, traceability or measurand;
    /// or a .toml file with [report]. May be repeated
    #[arg(long, global = true, value_name = "KEY=TEXT")]
    pub report: Vec<Particulars>,
    /// Exit with status 1 if the verdict fails
    #[arg(long, global = true)]
    pub check: bool,
    /// The seed of all random draws [default: the study's, or 1]
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// How draws are spread: plain or sobol [default: the study's; sobol for measure; else plain]
    #[arg(long, global = true, value_name = "KIND")]
    pub sampling: Option<Sampling>,
    /// Convert units and check dimensions; =false takes units as labels [default: the study's]
    #[arg(long, global = true, value_name = "BOOL", require_equals = true)]
    #[arg(num_args = 0..=1, default_missing_value = "true")]
    pub convert_units: Option<bool>,
    /// A setting of [figures], such as width=88mm, or a .toml file with that section; may be repeated
    #[arg(long, global = true, value_name = "KEY=VALUE|FILE")]
    #[arg(value_parser = super::draw::stated_figures)]
    pub figures: Vec<StatedFigures>,
    /// The number of threads; it does not change the results [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(THREADS.ends()))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub tables: Tables,
}

#[derive(Args)]
#[command(next_help_heading = "Reading tables (detected unless given)")]
pub struct Tables {
    /// Leave out and count the rows that cannot be read
    #[arg(long, global = true)]
    skip_bad_rows: bool,
    /// The decimal mark: point or comma
    #[arg(long, global = true, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// One character, or tab or space
    #[arg(long, global = true, value_name = "CHAR")]
    #[arg(value_parser = table::Options::delimiter_named)]
    delimiter: Option<u8>,
    /// The text's encoding, such as windows-1250
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<String>,
    /// The sheet of a workbook [default: the first]
    #[arg(long, global = true, value_name = "NAME")]
    sheet: Option<String>,
    /// The order in a date such as 10/03/2004: day_first or month_first
    #[arg(long, global = true, value_name = "ORDER")]
    dates: Option<DateOrder>,
    /// Codes for a missing value, such as -200, or none; rows with one are left out and counted
    #[arg(long, global = true, value_name = "CODES")]
    #[arg(value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,
}

impl Common {
    pub fn options(&self) -> Options {
        let stated = self.report.iter().cloned();
        let mut options = stated.fold(Options::default(), Options::report);
        options.seed = self.seed;
        options.figures.clone_from(&self.figures);
        options.sampling = self.sampling;
        options.convert_units = self.convert_units;
        options.tables = table::Options {
            delimiter: self.tables.delimiter,
            decimal: self.tables.decimal,
            encoding: self.tables.encoding.clone(),
            sheet: self.tables.sheet.clone(),
            dates: self.tables.dates,
            missing: None,
            skip_bad_rows: self.tables.skip_bad_rows,
        };
        match &self.tables.missing[..] {
            [] => options,
            [word] if word == "none" || word == "[]" => options.no_missing_codes(),
            codes => options.missing(codes),
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Train or load a regressor, calibrate it, measure with it, and give the verdict
    #[command(
        after_help = "Example:\n  mlgum audit plant.csv --measurand PE --u AT=0.3 --u V=0.5%\n  \
                      mlgum audit experiments/ccpp.toml --check"
    )]
    Audit(Box<super::audit::Audit>),
    /// Calibrate from a table of predictions that were made anywhere
    #[command(
        after_help = "Example:\n  mlgum calibrate predictions.csv --reference PE \
                      --prediction predicted --inputs AT,V"
    )]
    Calibrate(Box<Calibrate>),
    /// Evaluate an uncertainty budget through any model, to first order and by Monte Carlo
    #[command(after_help = "Example:\n  mlgum budget experiments/lamp.toml")]
    Budget {
        /// The study file
        study: PathBuf,
    },
    /// Apply a calibrated model to new readings, each with its uncertainty
    #[command(
        after_help = "--out may be a folder, a .csv, .parquet or .nc file, or - for CSV on \
                      standard output.\n\nExample:\n  mlgum measure out/ccpp/model.mlgum \
                      readings.csv --out measured.parquet"
    )]
    Measure(Measure),
    /// Test a calibrated model against later references, and renew it from them
    #[command(
        after_help = "Example:\n  mlgum verify out/sensor/model.mlgum checks.csv --update --out renewed"
    )]
    Verify(super::verify::Verify),
    /// Show and propagate the uncertainties in NetCDF files
    #[command(after_help = "Example:\n  mlgum unc show experiments/radiometry.nc")]
    Unc {
        #[command(subcommand)]
        action: super::unc::Action,
    },
    /// Train or load a classifier, and evaluate its class probabilities
    #[command(after_help = "Example:\n  mlgum classify experiments/landsat.toml")]
    Classify {
        /// The study file
        study: PathBuf,
    },
    /// Evaluate class probabilities, or mapped classes, that were made anywhere
    #[command(
        after_help = "Example:\n  mlgum score probabilities.csv --label truth --group subject\n  mlgum score sample.csv --mapped map --label truth --strata strata.csv"
    )]
    Score(Box<Score>),
    /// Run the bundled experiments, and set them beside the published results
    #[command(after_help = "Example:\n  mlgum reproduce --quick")]
    Reproduce {
        /// One experiment, such as ccpp [default: all]
        name: Option<String>,
        /// Use one seed, and shorten the long trainings
        #[arg(long)]
        quick: bool,
    },
    /// Draw a finished run's figures again, at another size or with other labels
    #[command(
        after_help = "The figures in the folder are replaced, unless --out names another.\n\n\
                      Example:\n  mlgum draw out/ccpp --figures width=88mm --figures greyscale"
    )]
    Draw {
        /// The folder of the run's report
        folder: PathBuf,
    },
    /// List, fetch and import data sets
    #[command(
        after_help = "Data sets are kept in the folder MLGUM_DATA [default: ~/.local/share/mlgum].\
                      \n\nExample:\n  mlgum data fetch ppg-af"
    )]
    Data {
        #[command(subcommand)]
        action: Option<Data>,
    },
    /// Write a commented study that runs
    #[command(after_help = "--out names the study file [default: KIND.toml].\n\n\
                      Example:\n  mlgum init audit --table unseen.csv --model model.onnx")]
    Init(Init),
    /// Print the JSON Schema of study files, with which an editor checks and completes them
    #[command(after_help = "Example:\n  mlgum schema > study.schema.json")]
    Schema,
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(mlgum completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Data {
    /// Show the data sets, and which are installed
    #[command(after_help = "Example:\n  mlgum data list")]
    List,
    /// Download a data set from its official address, check it and convert it
    #[command(after_help = "Example:\n  mlgum data fetch ppg-af")]
    Fetch {
        /// The data set's name
        name: String,
        /// A mirror to use instead, with the same files under it
        #[arg(long, value_name = "URL")]
        from: Option<String>,
        /// Install it even if it is not the published content
        #[arg(long)]
        unverified: bool,
    },
    /// Install a data set from a local copy
    #[command(after_help = "Example:\n  mlgum data import ppg-af ~/Downloads/mimic-perform")]
    Import {
        /// The data set's name
        name: String,
        /// The original files, as a folder if there are several, or the converted table
        path: PathBuf,
        /// Install it even if it is not the published content
        #[arg(long)]
        unverified: bool,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum StudyKind {
    Audit,
    Budget,
    Classify,
}

impl StudyKind {
    /// The command that runs such a study.
    pub fn command(self) -> &'static str {
        match self {
            Self::Audit => "audit",
            Self::Budget => "budget",
            Self::Classify => "classify",
        }
    }
}

#[derive(Args)]
pub struct Init {
    /// The kind of study
    pub kind: StudyKind,
    /// A table to take the names and typical values from
    #[arg(long, value_name = "FILE")]
    pub table: Option<String>,
    /// An .onnx or .mlgum model to use
    #[arg(long, value_name = "FILE")]
    pub model: Option<String>,
    /// The name of the measurand [default: the table's last column of numbers]
    #[arg(long, value_name = "NAME")]
    pub measurand: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn remedies_know_the_flags_that_every_command_takes() {
        let command = Arguments::command();
        let names = command.get_arguments().filter_map(clap::Arg::get_long);
        let mut flags: Vec<_> = names.map(|name| format!("--{name}")).collect();
        flags.sort();
        assert_eq!(flags, crate::remedy::COMMON_FLAGS);
    }

    #[test]
    fn every_help_has_an_example_that_parses() {
        let mut commands = vec![Arguments::command()];
        while let Some(command) = commands.pop() {
            let help = command
                .get_after_help()
                .unwrap_or_else(|| panic!("{}", command.get_name()))
                .to_string();
            let example = help
                .split_once("Example:\n")
                .unwrap()
                .1
                .lines()
                .next()
                .unwrap();
            let line = example[example.find("mlgum").unwrap()..]
                .split([')', '>'])
                .next()
                .unwrap();
            if !example.contains('"') {
                assert!(
                    Arguments::try_parse_from(line.split_whitespace()).is_ok(),
                    "{line}"
                );
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
