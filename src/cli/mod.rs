//! The command line: flags in, exit status out.

mod arguments;
mod audit;
mod bars;
mod calibrate;
mod data;
mod draw;
mod folder;
mod init;
mod measure;
mod output;
mod score;
mod unc;
mod verify;

use crate::api::options::pool;
use crate::api::reproduce::reproduce;
use crate::error::bail;
use crate::{ErrorKind, Options, Report, Result, Study, Table};
use arguments::{Arguments, Command, Common};
use clap::{CommandFactory, Parser};
use folder::Folder;
use output::{print, produce, tell};
use std::ffi::OsString;
use std::path::Path;

const SUCCESS: u8 = 0;
const VERDICT_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Runs the program with these arguments, the first being its name, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, common } = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(message) => {
            message.print().ok();
            return if message.use_stderr() {
                BAD_INPUT
            } else {
                SUCCESS
            };
        }
    };
    crate::panics::silence();
    let threads = common.threads.unwrap_or(0).into();
    match pool(threads).and_then(|pool| pool.install(|| execute(command, &common))) {
        Ok(passed) if common.check && !passed => VERDICT_FAILED,
        Ok(_) => SUCCESS,
        // Under --check it is an error, since the remaining rows were not judged.
        Err(fault) if fault.kind() == ErrorKind::ClosedPipe && !common.check => SUCCESS,
        Err(fault) => {
            tell("error", &fault.to_string());
            BAD_INPUT
        }
    }
}

/// Whether the verdict, if there is one, passed.
fn execute(command: Command, common: &Common) -> Result<bool> {
    let can_print_its_file = matches!(command, Command::Measure(_) | Command::Init(_));
    let is_printed = common
        .out
        .as_ref()
        .is_some_and(|out| out.as_os_str() == "-");
    if is_printed && !can_print_its_file {
        bail!(Setting: "--out names a folder here; --json prints the result");
    }
    let options = common.options().progress(bars::Bars::default());
    let on_file = |command: &str, source: &Path, job: &dyn Fn(&Options) -> Result<Report>| {
        let folder = Folder::choose(command, &[source], common);
        produce(folder, &options, common, job)
    };
    let on_study = |command: &str, path: &Path, job: fn(&Study, &Options) -> Result<Report>| {
        let study = Study::open(path)?;
        on_file(command, path, &|options| job(&study, options))
    };
    match command {
        Command::Audit(flags) => match flags.settings()? {
            Some(settings) => on_file("audit", &flags.source, &|options| {
                crate::audit_table(&Table::file(&flags.source), &settings, options)
            }),
            None => on_study("audit", &flags.source, crate::audit),
        },
        Command::Budget { study } => on_study("budget", &study, crate::budget),
        Command::Classify { study } => on_study("classify", &study, crate::classify),
        Command::Calibrate(flags) => on_file("calibrate", flags.table.as_ref(), &|options| {
            crate::calibrate(&Table::file(&flags.table), &flags.settings(), options)
        }),
        Command::Score(flags) => on_file("score", flags.table.as_ref(), &|options| {
            crate::score(&Table::file(&flags.table), &flags.settings(), options)
        }),
        Command::Measure(flags) => measure::run(&flags, &options, common),
        Command::Verify(flags) => verify::run(&flags, &options, common),
        Command::Unc { action } => unc::run(action, &options, common),
        Command::Reproduce { name, quick } => {
            let announce = |what: &str| tell("running", what);
            let folder = Folder::choose("reproduce", &[], common);
            produce(folder, &options, common, |options| {
                reproduce(name.as_deref(), quick, options, &announce)
            })
        }
        Command::Draw { folder } => draw::run(&folder, common).map(|()| true),
        Command::Schema => print(&crate::study::schema::text()).map(|()| true),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mlgum", &mut script);
            print(&String::from_utf8_lossy(&script)).map(|()| true)
        }
        Command::Data { action } => data::run(action, common).map(|()| true),
        Command::Init(flags) => init::run(&flags, &options, common).map(|()| true),
    }
}

/// Passes an optional flag to the method of a builder.
trait Given: Sized {
    fn given<T>(self, flag: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match flag {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<Builder> Given for Builder {}
