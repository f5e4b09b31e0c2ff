//! The commands and their flags.

use crate::Options;
use crate::audit::Weighting;
use crate::files::probabilities::{PerRow, Scoring};
use crate::files::table::{self, Decimal};
use crate::nominal::{Settings, Statistic};
use crate::quantity::{Sampling, Size};
use crate::study::ReferenceUncertainty;
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Measurement uncertainty for trained models: calibrate a model and check it against the GUM.
#[derive(Parser)]
#[command(
    name = "mlgum",
    version,
    max_term_width = 100,
    after_help = "Example:\n  mlgum audit experiments/ccpp.toml\n\nExit status: 0 it ran; 1 the verdict failed and --check was given; 2 bad input."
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
    /// Exit with status 1 if the verdict fails
    #[arg(long, global = true)]
    pub check: bool,
    /// The seed of all random draws [default: the study's, or 1]
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// How draws are spread: plain or sobol [default: the study's; sobol for measure; else plain]
    #[arg(long, global = true, value_name = "KIND", value_parser = |text: &str| named(&Sampling::NAMED, text))]
    pub sampling: Option<Sampling>,
    /// The number of threads; it does not change the results [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub tables: Tables,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading tables (detected unless given)")]
pub struct Tables {
    /// Leave out and count the rows that cannot be read
    #[arg(long, global = true)]
    skip_bad_rows: bool,
    /// The decimal mark: point or comma
    #[arg(long, global = true, value_name = "MARK", value_parser = Decimal::named)]
    decimal: Option<Decimal>,
    /// One character, or tab or space
    #[arg(long, global = true, value_name = "CHAR", value_parser = table::Options::delimiter_named)]
    delimiter: Option<u8>,
    /// The text's encoding, such as windows-1250
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<String>,
    /// The sheet of a workbook [default: the first]
    #[arg(long, global = true, value_name = "NAME")]
    sheet: Option<String>,
}

impl Common {
    pub fn options(&self) -> Options {
        let Tables {
            skip_bad_rows,
            decimal,
            delimiter,
            encoding,
            sheet,
        } = self.tables.clone();
        let mut options = Options::default();
        options.tables = table::Options {
            delimiter,
            decimal,
            encoding,
            sheet,
            skip_bad_rows,
        };
        (options.seed, options.sampling) = (self.seed, self.sampling);
        options
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Train or load a regressor, calibrate it, measure with it, and give the verdict
    #[command(after_help = "Example:\n  mlgum audit experiments/ccpp.toml --check")]
    Audit {
        /// The study file
        study: PathBuf,
    },
    /// Calibrate from a table of predictions that were made anywhere
    #[command(
        after_help = "Example:\n  mlgum calibrate predictions.csv --reference PE --prediction predicted --level-width 1"
    )]
    Calibrate(Calibrate),
    /// Evaluate an uncertainty budget through any model, to first order and by Monte Carlo
    #[command(after_help = "Example:\n  mlgum budget experiments/lamp.toml")]
    Budget {
        /// The study file
        study: PathBuf,
    },
    /// Apply a calibrated model to new readings, each with its uncertainty
    #[command(
        after_help = "--out may be a folder, a .csv, .parquet or .nc file, or - for CSV on standard output.\n\nExample:\n  mlgum measure out/ccpp/model.mlgum readings.csv --out measured.parquet"
    )]
    Measure(Measure),
    /// Show and propagate the uncertainties in NetCDF files
    #[command(after_help = "Example:\n  mlgum unc show experiments/radiometry.nc")]
    Unc {
        #[command(subcommand)]
        action: super::unc::Action,
    },
    /// Train or load a classifier, and evaluate its PMFs
    #[command(after_help = "Example:\n  mlgum classify experiments/landsat.toml")]
    Classify {
        /// The study file
        study: PathBuf,
    },
    /// Evaluate a table of class probabilities that were made anywhere
    #[command(
        after_help = "Example:\n  mlgum score probabilities.csv --label truth --group subject"
    )]
    Score(Box<Score>),
    /// Run the bundled experiments, and set them beside the published figures
    #[command(after_help = "Example:\n  mlgum reproduce --quick")]
    Reproduce {
        /// One experiment, such as ccpp [default: all]
        name: Option<String>,
        /// Use one seed, and shorten the long trainings
        #[arg(long)]
        quick: bool,
    },
    /// List, fetch and import data sets
    #[command(
        after_help = "Data sets are kept in the folder MLGUM_DATA [default: ~/.local/share/mlgum].\n\nExample:\n  mlgum data fetch ppg-af"
    )]
    Data {
        #[command(subcommand)]
        action: Option<Data>,
    },
    /// Write a commented study that runs
    #[command(
        after_help = "--out names the study file [default: KIND.toml].\n\nExample:\n  mlgum init audit --table unseen.csv --model model.onnx"
    )]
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
        /// A folder of the original files, or the converted table
        path: PathBuf,
        /// Install it even if it is not the published content
        #[arg(long)]
        unverified: bool,
    },
}

#[derive(Args, Clone)]
pub struct Score {
    /// The table, or - for standard input
    pub table: String,
    /// The column of true classes
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The classes' columns, with commas between them [default: detected]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    classes: Vec<String>,
    /// One of them, whose name may hold a comma; repeat it for each
    #[arg(long, value_name = "NAME")]
    class: Vec<String>,
    /// What stands before the class in its column's name, such as prob_ [default: detected]
    #[arg(long)]
    prefix: Option<String>,
    /// The class that a lone column of probabilities is for
    #[arg(long, value_name = "CLASS")]
    positive: Option<String>,
    /// The columns hold logits
    #[arg(long)]
    logits: bool,
    /// Rows with the same value here are passes over one observation
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// A column, such as the subject, whose groups are resampled whole
    #[arg(long, value_name = "COLUMN")]
    group: Option<String>,
    /// Also evaluate each value of this column on its own
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// The number of votes behind a PMF, or its column, for the SDM's interval
    #[arg(long, value_name = "N", value_parser = per_row)]
    votes: Option<PerRow>,
    /// The area of a row, or its column, for the class totals
    #[arg(long, value_name = "A", value_parser = per_row)]
    area: Option<PerRow>,
    /// The α of the α-quadratic entropy [default: 0.5]
    #[arg(long, value_parser = fraction)]
    alpha: Option<f64>,
    /// Statistics whose F* transform is wanted too, such as wvr,sdm
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = |text: &str| named(&Statistic::STARRABLE, text))]
    star: Vec<Statistic>,
    /// The least probability that the cross-entropy takes [default: none]
    #[arg(long, value_name = "P", value_parser = fraction)]
    clip: Option<f64>,
    /// The coverage probability of the conformal sets [default: 0.95]
    #[arg(long, value_name = "P", value_parser = probability)]
    coverage: Option<f64>,
    /// The limit for the ECE [default: 0.05]
    #[arg(long, value_name = "LIMIT", value_parser = fraction)]
    max_ece: Option<f64>,
    /// A limit for the loss
    #[arg(long, value_name = "LIMIT", value_parser = fraction)]
    max_loss: Option<f64>,
}

impl From<Score> for Scoring {
    fn from(flags: Score) -> Self {
        let (
            Score {
                label,
                classes,
                prefix,
                positive,
                logits,
                id,
                group,
                by,
                votes,
                area,
                ..
            },
            default,
        ) = (flags.clone(), Settings::default());
        let settings = Settings {
            alpha: flags.alpha.unwrap_or(default.alpha),
            starred: flags.star,
            clip: flags.clip.unwrap_or(default.clip),
            coverage: flags.coverage.unwrap_or(default.coverage),
            most_ece: flags.max_ece.unwrap_or(default.most_ece),
            most_loss: flags.max_loss,
        };
        Self {
            label,
            classes: [classes, flags.class].concat(),
            prefix,
            positive,
            logits,
            id,
            group,
            by,
            votes,
            area,
            settings,
        }
    }
}

#[derive(Args)]
pub struct Measure {
    /// The model.mlgum that an audit or a calibration wrote
    pub model: PathBuf,
    /// A table with a column for each input, and perhaps u_<input> columns; - for standard input
    pub table: String,
    /// The draws for each row [default: enough for u_physical to 1 %, or 128 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(100..=10_000_000))]
    pub draws: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum StudyKind {
    Audit,
    Budget,
    Classify,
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

#[derive(Args)]
pub struct Calibrate {
    /// The table, or - for standard input
    pub table: String,
    /// The column of reference values
    #[arg(long, value_name = "COLUMN")]
    pub reference: String,
    /// The column of the model's predictions
    #[arg(long, value_name = "COLUMN")]
    pub prediction: String,
    /// Group continuous references into levels this wide
    #[arg(long, value_name = "WIDTH", value_parser = positive)]
    pub level_width: Option<f64>,
    /// How the line is fitted: weighted or ordinary
    #[arg(long, value_name = "KIND", default_value = "weighted", value_parser = |text: &str| named(&Weighting::NAMED, text))]
    pub line: Weighting,
    /// The fewest instances with which a level takes part in the line [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    pub min_instances: Option<u32>,
    /// The references' standard uncertainty: a column, a number, or a size such as "0.1 %"
    #[arg(long, value_name = "U", value_parser = reference_uncertainty)]
    pub u_reference: Option<ReferenceUncertainty>,
    /// A column whose groups stay whole when coverage is tested
    #[arg(long, value_name = "COLUMN")]
    pub group: Option<String>,
    /// The target for u_model: a number, or a size such as "1 %"
    #[arg(long, value_name = "U", value_parser = size)]
    pub target: Option<Size>,
    /// The limit for the bias left after correction
    #[arg(long, value_name = "LIMIT", value_parser = size)]
    pub bias: Option<Size>,
    /// The coverage probability
    #[arg(long, value_name = "P", default_value = "0.95", value_parser = probability)]
    pub coverage: f64,
    /// The unit of the references, for labels
    #[arg(long, default_value = "", hide_default_value = true)]
    pub unit: String,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&n: &f64| n > 0.0 && n.is_finite())
        .ok_or("give a number above 0")
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|p| (0.5..=0.99999).contains(p))
        .ok_or("give a probability from 0.5 to 0.99999")
}

fn named<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, String> {
    let found = choices
        .iter()
        .find(|(name, _)| *name == text)
        .map(|&(_, choice)| choice);
    found.ok_or_else(|| {
        format!(
            "give one of {}",
            crate::error::listed(choices.iter().map(|(name, _)| name))
        )
    })
}

fn size(text: &str) -> Result<Size, &'static str> {
    let absolute = || {
        text.parse()
            .ok()
            .filter(|n: &f64| n.is_finite())
            .map(Size::Absolute)
    };
    Size::relative(text)
        .or_else(absolute)
        .filter(|size| !size.is_negative())
        .ok_or("give a number that is not negative, or a relative size such as \"1 %\"")
}

fn reference_uncertainty(text: &str) -> Result<ReferenceUncertainty, &'static str> {
    if ReferenceUncertainty::names_a_column(text) {
        Ok(ReferenceUncertainty::Column(text.into()))
    } else {
        size(text).map(ReferenceUncertainty::Constant)
    }
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    positive(text)
        .ok()
        .filter(|&n| n <= 1.0)
        .ok_or("give a number above 0 and at most 1")
}

fn per_row(text: &str) -> Result<PerRow, &'static str> {
    if text.parse::<f64>().is_ok() {
        positive(text).map(PerRow::Constant)
    } else {
        Ok(PerRow::Column(text.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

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
