//! The command line: flags in, exit status out.

mod arguments;
mod bars;
#[doc(hidden)]
pub mod binding;
mod data;
mod init;
mod unc;

use crate::audit::{CalibrationSettings, Criteria};
use crate::error::error;
use crate::report::{MODEL_FILE, printable};
use crate::{CalibratedModel, Calibration, Destination, Options, Report, Result, Study, Table};
use arguments::{Arguments, Calibrate, Command, Common, Measure};
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const VERDICT_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Runs the program with these arguments, the first being its name, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, common } = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(message) => {
            message.print().ok();
            return if message.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    crate::panics::silence();
    match pool(&common).and_then(|pool| pool.install(|| execute(command, &common))) {
        Ok(passed) if common.check && !passed => VERDICT_FAILED,
        Ok(_) => 0,
        Err(fault) => {
            tell("error", &fault.to_string());
            BAD_INPUT
        }
    }
}

fn pool(common: &Common) -> Result<rayon::ThreadPool> {
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(common.threads.unwrap_or(0).into())
        .stack_size(16 << 20);
    threads
        .build()
        .map_err(|e| error!("cannot start the threads: {e}; lower --threads"))
}

/// Whether the verdict, if there is one, passed.
fn execute(command: Command, common: &Common) -> Result<bool> {
    if common
        .out
        .as_ref()
        .is_some_and(|path| path.as_os_str() == "-")
        && !matches!(command, Command::Measure(_) | Command::Init(_))
    {
        return Err(error!(
            "--out names a folder here; --json prints the result"
        ));
    }
    let mut options = common.options().progress(bars::Bars::default());
    match command {
        Command::Audit { study } => deliver(
            &crate::audit(&Study::open(&study)?, &options)?,
            destination(&study, common),
            common,
        ),
        Command::Budget { study } => deliver(
            &crate::budget(&Study::open(&study)?, &options)?,
            destination(&study, common),
            common,
        ),
        Command::Calibrate(flags) => {
            let report = crate::calibrate(
                &Table::file(&flags.table),
                &calibration_job(&flags),
                &options,
            )?;
            deliver(
                &report,
                destination(Path::new(&flags.table), common),
                common,
            )
        }
        Command::Classify { study } => deliver(
            &crate::classify(&Study::open(&study)?, &options)?,
            destination(&study, common),
            common,
        ),
        Command::Score(flags) => {
            let (table, folder) = (
                Table::file(&flags.table),
                destination(Path::new(&flags.table), common),
            );
            deliver(
                &crate::score(&table, &(*flags).into(), &options)?,
                folder,
                common,
            )
        }
        Command::Measure(flags) => {
            options.draws = flags.draws.map(|draws| draws as usize);
            measure(&flags, &options, common)
        }
        Command::Unc { action } => unc::run(action, &options, common),
        Command::Reproduce { name, quick } => {
            let report =
                crate::api::reproduce::reproduce(name.as_deref(), quick, &options, &|what| {
                    tell("running", what)
                })?;
            deliver(&report, destination(Path::new("reproduce"), common), common)
        }
        Command::Schema => print(include_str!("../study/schema.json")).map(|()| true),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mlgum", &mut script);
            print(&String::from_utf8_lossy(&script)).map(|()| true)
        }
        Command::Data { action } => data::run(action, common).map(|()| true),
        Command::Init(flags) => init::run(&flags, &options, common).map(|()| true),
    }
}

fn measure(flags: &Measure, options: &Options, common: &Common) -> Result<bool> {
    let named = common
        .out
        .as_ref()
        .map(|path| path.to_string_lossy().to_lowercase())
        .unwrap_or_default();
    let (table, folder) = match destination(Path::new(&flags.table), common) {
        Some(_) if named == "-" && common.json => {
            return Err(error!(
                "--json and --out - both write to standard output; choose one"
            ));
        }
        Some(_) if named == "-" => (Destination::StandardOutput, None),
        Some(path)
            if [".csv", ".parquet", ".nc"]
                .iter()
                .any(|ending| named.ends_with(ending)) =>
        {
            (Destination::File(path), None)
        }
        Some(_)
            if [".xlsx", ".ods", ".tsv", ".txt", ".gz"]
                .iter()
                .any(|ending| named.ends_with(ending)) =>
        {
            return Err(error!(
                "--out takes a folder, or a .csv, .parquet or .nc file"
            ));
        }
        // The audit's own report may be in the folder, and must not be replaced by this one.
        Some(folder) if folder.join(MODEL_FILE).exists() => {
            (Destination::File(folder.join("measured.csv")), None)
        }
        Some(folder) => (Destination::File(folder.join("measured.csv")), Some(folder)),
        None => (Destination::None, None),
    };
    if matches!(&table, Destination::File(path) if path.canonicalize().is_ok_and(|path| Path::new(&flags.table).canonicalize().is_ok_and(|input| input == path)))
    {
        return Err(error!(
            "the output would replace the table that is read; choose another with --out"
        )
        .at(&flags.table));
    }
    let report = crate::measure(
        &CalibratedModel::open(&flags.model)?,
        &Table::file(&flags.table),
        &table,
        options,
    )?;
    match table {
        Destination::StandardOutput => report
            .warnings()
            .iter()
            .for_each(|warning| tell("warning", warning)),
        Destination::File(path) if !common.json => deliver(&report, folder, common)
            .and_then(|_| print(&format!("Table: {}\n", path.display())))?,
        _ => drop(deliver(&report, folder, common)?),
    }
    Ok(report.passed())
}

fn calibration_job(flags: &Calibrate) -> Calibration {
    let min_instances = flags
        .min_instances
        .map_or(CalibrationSettings::default().min_instances, |n| n as usize);
    Calibration {
        reference: flags.reference.clone(),
        prediction: flags.prediction.clone(),
        unit: flags.unit.clone(),
        group: flags.group.clone(),
        u_reference: flags.u_reference.clone(),
        settings: CalibrationSettings {
            level_width: flags.level_width,
            weighting: flags.line,
            min_instances,
        },
        criteria: Criteria {
            target: flags.target,
            bias: flags.bias,
            ..Criteria::default()
        },
        coverage: flags.coverage,
    }
}

/// The folder for the output made from `source`; none for `--json` without `--out`.
fn destination(source: &Path, common: &Common) -> Option<PathBuf> {
    let unpacked = if source.extension().is_some_and(|last| last == "gz") {
        source.with_extension("")
    } else {
        source.into()
    };
    let name = unpacked
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .replace("builtin:", "")
        .replace("dataset:", "");
    common.out.clone().or_else(|| {
        (!common.json).then(|| Path::new("out").join(if name == "-" { "stdin" } else { &name }))
    })
}

fn deliver(report: &Report, folder: Option<PathBuf>, common: &Common) -> Result<bool> {
    report
        .warnings()
        .iter()
        .for_each(|warning| tell("warning", warning));
    let saved = folder.as_ref().map_or(Ok(()), |folder| report.save(folder));
    // A long run's answer is shown even if its report could not be written.
    print(&if common.json {
        format!("{:#}\n", report.json())
    } else {
        report.summary()
    })?;
    saved?;
    if let Some(folder) = folder.filter(|_| !common.json) {
        print(&format!(
            "Report: {}\n",
            folder.join("report.html").display()
        ))?;
        if report.has_model() {
            print(&format!("Model: {}\n", folder.join(MODEL_FILE).display()))?;
        }
    }
    Ok(report.passed())
}

fn print(text: &str) -> Result<()> {
    match io::stdout()
        .write_all(text.as_bytes())
        .and_then(|()| io::stdout().flush())
    {
        Err(e) if e.kind() != io::ErrorKind::BrokenPipe => {
            Err(error!("cannot write to standard output: {e}"))
        }
        _ => Ok(()),
    }
}

fn tell(kind: &str, message: &str) {
    writeln!(io::stderr(), "{kind}: {}", printable(message)).ok();
}
