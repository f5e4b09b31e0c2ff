//! Where a command's results go: the terminal, and a folder.

use super::arguments::Common;
use crate::error::bail;
use crate::report::{MODEL_FILE, printable};
use crate::{Report, Result};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The folder for the output made from `source`; none for `--json` without `--out`.
pub fn destination(source: &Path, common: &Common) -> Option<PathBuf> {
    if common.out.is_some() || common.json {
        return common.out.clone();
    }
    let unpacked = if source.extension().is_some_and(|last| last == "gz") {
        source.with_extension("")
    } else {
        source.into()
    };
    let stem = unpacked.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.replace("builtin:", "").replace("dataset:", "");
    Some(Path::new("out").join(if name == "-" { "stdin" } else { &name }))
}

/// Prints the report, saves it if there is a folder, and says whether it passed.
pub fn deliver(report: &Report, folder: Option<PathBuf>, common: &Common) -> Result<bool> {
    warn(report.warnings());
    let saved = folder.as_ref().map_or(Ok(()), |folder| report.save(folder));
    // A long run's answer is shown even if its report could not be written.
    if common.json {
        print_json(&report.json())?;
    } else {
        print(&report.summary())?;
    }
    saved?;
    if let Some(folder) = folder.filter(|_| !common.json) {
        print_path("Report", &folder.join("report.html"))?;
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

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        tell("warning", warning);
    }
}

pub fn tell(kind: &str, message: &str) {
    writeln!(io::stderr(), "{kind}: {}", printable(message)).ok();
}
