//! A report as the files of a folder.

use super::document::Document;
use super::{Findings, MODEL_FILE, Report, markdown};
use crate::Result;
use crate::files::folder::{Contents, File, lies_in};
use crate::files::manifest::{Job, Manifest};
use crate::jobs::reproduce::{Experiment, Reproduction};
use std::path::Path;

/// How much of a folder's report was renewed.
#[derive(Debug)]
pub enum Saved {
    Whole,
    /// The subfolder of this experiment, under an index of all that stands.
    Experiment(String),
    Nothing,
}

impl Report {
    /// Writes `report.html`, `result.json`, tables, figures and the calibrated model into `folder`.
    /// An earlier report there is replaced only once the new one is complete. Nothing is written
    /// if that would replace an input, a file that mlgum did not write, or one edited since.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.save_for(None, folder.as_ref()).map(drop)
    }

    pub(crate) fn save_for(&self, job: Option<&Job>, folder: &Path) -> Result<Saved> {
        let document = self.document();
        let mut contents = Contents {
            files: self.files(&document)?,
            tables: document.long_tables.clone(),
            inputs: document.provenance.inputs.clone(),
            job: job.cloned(),
            ..Contents::default()
        };
        if let Findings::Reproduction(result, reports) = &self.findings {
            contents.files.push(readme(&document));
            for (name, report) in reports {
                report.add_as_subfolder(name, &mut contents)?;
            }
            spare_other_experiments(&result.findings, folder, &mut contents)?;
        }
        // The one experiment that was asked for lacks its data.
        if contents.files.is_empty() {
            return Ok(Saved::Nothing);
        }
        contents.save(folder)?;
        Ok(contents.part.map_or(Saved::Whole, Saved::Experiment))
    }

    fn files(&self, document: &Document) -> Result<Vec<File>> {
        let mut files = document.files()?;
        files.extend(self.model_file()?.map(|bytes| (MODEL_FILE.into(), bytes)));
        files.push(("result.json".into(), format!("{:#}\n", self.json()).into()));
        Ok(files)
    }

    fn add_as_subfolder(&self, name: &str, contents: &mut Contents) -> Result<()> {
        let document = self.document();
        let mut files = self.files(&document)?;
        files.push(readme(&document));
        for (path, content) in files {
            contents.files.push((format!("{name}/{path}"), content));
        }
        for (path, rows) in document.long_tables {
            contents.tables.push((format!("{name}/{path}"), rows));
        }
        Ok(())
    }
}

fn readme(document: &Document) -> File {
    ("README.md".into(), markdown::page(document).into())
}

/// The report of an experiment that did not run is no leftover. Nor does the index of one
/// experiment replace that of all.
fn spare_other_experiments(
    found: &Reproduction,
    folder: &Path,
    contents: &mut Contents,
) -> Result<()> {
    let all = Experiment::named(None)?;
    let names = || all.iter().map(Experiment::name);
    let has_run = |name: &&str| contents.files.iter().any(|(path, _)| lies_in(path, name));
    let spared = names().filter(|name| !has_run(name)).map(String::from);
    contents.spared = spared.collect();

    let earlier = Manifest::of(folder);
    let is_indexed = |name: &&str| earlier.present().any(|entry| lies_in(&entry.name, name));
    if let [only] = &found.experiments[..]
        && names().filter(is_indexed).count() > 1
    {
        contents.files.retain(|(path, _)| lies_in(path, &only.name));
        contents.part = Some(only.name.clone());
    }
    Ok(())
}
