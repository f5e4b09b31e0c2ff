//! Where a command's results go: the terminal, and a folder.

use super::arguments::Common;
use super::folder::Folder;
use crate::error::bail;
use crate::report::{MODEL_FILE, Saved, printable};
use crate::{Options, Report, Result};
use std::io::{self, Write};
use std::path::Path;

/// Runs `job` unless its report is sure to be refused, and delivers the report.
pub fn produce(
    folder: Option<Folder>,
    options: &Options,
    common: &Common,
    job: impl FnOnce(&Options) -> Result<Report>,
) -> Result<bool> {
    let report = match &folder {
        Some(folder) => job(&folder.check(&[], options)?)?,
        None => job(options)?,
    };
    deliver(&report, folder.as_ref(), common)
}

/// Prints the report, saves it if there is a folder, and says whether it passed.
pub fn deliver(report: &Report, folder: Option<&Folder>, common: &Common) -> Result<bool> {
    remark_on(report);
    let saved = folder.map(|folder| report.save_for(Some(&folder.job), &folder.path));
    // A long run's answer is shown even if its report could not be written.
    if common.json {
        print_json(&report.json())?;
    } else {
        print(&report.summary())?;
    }
    let Some((folder, saved)) = folder.zip(saved.transpose()?) else {
        return Ok(report.passed());
    };
    let folder = match saved {
        Saved::Whole => folder.path.clone(),
        Saved::Experiment(name) => {
            warn(&[format!(
                "the index of all experiments still has the earlier results of `{name}`; \
                 `mlgum reproduce` without a name renews it"
            )]);
            folder.path.join(name)
        }
        Saved::Nothing => return Ok(report.passed()),
    };
    if !common.json {
        print_path("Report", &folder.join("report.html"))?;
        if report.study().is_some() {
            print_path("Study", &folder.join(crate::jobs::STUDY_FILE))?;
        }
        if report.has_model() {
            print_path("Model", &folder.join(MODEL_FILE))?;
        }
    }
    Ok(report.passed())
}

pub fn print_json(json: &serde_json::Value) -> Result<()> {
    print(&format!("{json:#}\n"))
}

/// Says where something was written.
pub fn print_path(what: &str, path: &Path) -> Result<()> {
    print(&format!("{what}: {}\n", path.display()))
}

/// A reader that has stopped, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout();
    let written = output.write_all(text.as_bytes());
    match written.and_then(|()| output.flush()) {
        Err(e) if e.kind() != io::ErrorKind::BrokenPipe => {
            bail!(Io: "cannot write to standard output: {e}")
        }
        _ => Ok(()),
    }
}

/// Shows a report's warnings, and its notes on the model and on units.
pub fn remark_on(report: &Report) {
    warn(report.warnings());
    for note in report.model_notes().iter().chain(report.unit_notes()) {
        tell("note", note);
    }
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        tell("warning", warning);
    }
}

pub fn tell(kind: &str, message: &str) {
    writeln!(io::stderr(), "{kind}: {}", printable(message)).ok();
}
