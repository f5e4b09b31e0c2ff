//! `mlgum init`: writes a study to start from.

use super::arguments::{Common, Init, StudyKind};
use super::output::{print, print_json, warn};
use crate::error::error;
use crate::files::atomic::remedy_for_writing;
use crate::jobs::StudyOutline;
use crate::{Options, Result};
use std::io::Write;

pub fn run(flags: &Init, options: &Options, common: &Common) -> Result<()> {
    let command = flags.kind.command();
    let path = match &common.out {
        Some(file) if !file.is_dir() => file.clone(),
        folder => folder
            .clone()
            .unwrap_or_default()
            .join(command)
            .with_extension("toml"),
    };
    let is_elsewhere = path
        .parent()
        .is_some_and(|folder| !["", "."].contains(&&*folder.to_string_lossy()));
    let outline = StudyOutline {
        table: flags.table.as_deref(),
        model: flags.model.as_deref(),
        measurand: flags.measurand.as_deref(),
        is_elsewhere,
    };
    let mut context = options.context(None)?;
    let study = match flags.kind {
        StudyKind::Audit => outline.audit(&mut context)?,
        StudyKind::Budget => outline.budget(&mut context)?,
        StudyKind::Classify => outline.classification(&mut context)?,
    };
    warn(&context.warnings);
    if path.as_os_str() == "-" {
        return print(&study);
    }
    let written =
        std::fs::File::create_new(&path).and_then(|mut file| file.write_all(study.as_bytes()));
    written.map_err(|e| {
        let remedy = match e.kind() {
            std::io::ErrorKind::AlreadyExists => "an existing file is never replaced, so move it",
            _ => remedy_for_writing(&e),
        };
        error!(Io: "cannot write the study: {e}; {remedy}, or choose another name with --out")
            .at(path.display())
    })?;
    let shown = path.display().to_string();
    if common.json {
        return print_json(&serde_json::json!({ "study": shown }));
    }
    print(&format!(
        "Wrote {shown}. Edit it, then run: mlgum {command} {shown}\n"
    ))
}
