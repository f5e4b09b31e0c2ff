//! `mlgum init`: writes a study to start from.

use super::arguments::{Common, Init, StudyKind};
use super::{print, tell};
use crate::error::error;
use crate::jobs::StudyOutline;
use crate::{Options, Result};
use std::io::Write;
use std::path::PathBuf;

pub fn run(flags: &Init, options: &Options, common: &Common) -> Result<()> {
    let command = ["audit", "budget", "classify"][flags.kind as usize];
    let path = common
        .out
        .clone()
        .unwrap_or_else(|| PathBuf::from(command).with_extension("toml"));
    let path = if path.is_dir() {
        path.join(command).with_extension("toml")
    } else {
        path
    };
    let is_elsewhere = path
        .parent()
        .is_some_and(|folder| !["", "."].contains(&&*folder.to_string_lossy()));
    let seedling = StudyOutline {
        table: flags.table.as_deref(),
        model: flags.model.as_deref(),
        measurand: flags.measurand.as_deref(),
        is_elsewhere,
    };
    let mut context = options.context(None)?;
    let study = match flags.kind {
        StudyKind::Audit => seedling.audit(&mut context)?,
        StudyKind::Budget => seedling.budget(&mut context)?,
        StudyKind::Classify => seedling.classification(&mut context)?,
    };
    context
        .warnings
        .iter()
        .for_each(|warning| tell("warning", warning));
    if path.as_os_str() == "-" {
        return print(&study);
    }
    let written =
        std::fs::File::create_new(&path).and_then(|mut file| file.write_all(study.as_bytes()));
    written.map_err(|e| {
        error!("cannot write the study: {e}; an existing file is never replaced, so choose another name with --out")
            .at(path.display())
    })?;
    let shown = path.display().to_string();
    print(&if common.json {
        format!("{:#}\n", serde_json::json!({ "study": shown }))
    } else {
        format!("Wrote {shown}. Edit it, then run: mlgum {command} {shown}\n")
    })
}
