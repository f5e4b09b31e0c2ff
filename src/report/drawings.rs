//! A report's figures as files, and their drawing again from what is stored beside them.

use super::document::{Block, Document};
use super::figure::Plot;
use crate::Result;
use crate::error::{bail, error, suggestion};
use crate::files::atomic::is_same_file;
use crate::files::folder::{Contents, File};
use crate::files::manifest::Manifest;
use crate::files::store::remedy_for_reading;
use crate::study::figures::{FigureSettings, Format, StatedFigures};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

const SUBFOLDER: &str = "figures";
const STORE: &str = "figures/plots.json.gz";
/// The version of that file's layout.
const STORE_FORMAT: u32 = 1;
/// In bytes, once unpacked. A report's are a thousandth of this.
const LARGEST_STORE: u64 = 256 << 20;

#[derive(Debug, Serialize, Deserialize)]
struct Drawing {
    /// The stem of its files' names.
    name: String,
    plot: Box<Plot>,
}

/// All that is needed to draw a report's figures.
#[derive(Debug, Serialize, Deserialize)]
pub struct Drawings {
    format_version: u32,
    /// Those of the run.
    settings: FigureSettings,
    figures: Vec<Drawing>,
}

#[derive(Deserialize)]
struct Version {
    format_version: u32,
}

impl Drawings {
    pub fn of(document: &Document) -> Self {
        let drawing = |block: &Block| match block {
            Block::Figure(figure) => Some(Drawing {
                name: figure.data.name.clone(),
                plot: figure.plot.clone(),
            }),
            _ => None,
        };
        Self {
            format_version: STORE_FORMAT,
            settings: document.figures.clone(),
            figures: document.blocks.iter().filter_map(drawing).collect(),
        }
    }

    /// Each figure in each format, and the store.
    pub fn files(&self) -> Result<Vec<File>> {
        let mut files = self.images()?;
        if !files.is_empty() {
            files.push((STORE.into(), self.packed()?));
        }
        Ok(files)
    }

    fn images(&self) -> Result<Vec<File>> {
        let of_figure = |Drawing { name, plot }: &Drawing| {
            let scene = plot.scene(name, &self.settings);
            let file = |&format: &Format| {
                let path = format!("{SUBFOLDER}/{name}.{}", format.extension());
                Ok((path, scene.encoded(format)?))
            };
            self.settings.formats.iter().map(file).collect()
        };
        let each: Result<Vec<Vec<File>>> = self.figures.par_iter().map(of_figure).collect();
        Ok(each?.concat())
    }

    /// What is stated for the figure `name`, and does nothing.
    pub fn unused(&self, name: &str) -> Vec<String> {
        let Some(figure) = self.figures.iter().find(|figure| figure.name == name) else {
            let names: Vec<_> = self.figures.iter().map(|figure| &figure.name).collect();
            let remedy = suggestion(name, &names);
            return vec![format!("there is no figure `{name}` to change; {remedy}")];
        };
        let changes = self.settings.named.get(name).into_iter();
        let reasons = changes.flat_map(|changes| figure.plot.unused(changes));
        let sentence = |reason| format!("the figure `{name}` {reason}");
        reasons.map(sentence).collect()
    }

    fn packed(&self) -> Result<Vec<u8>> {
        let pack = || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(&serde_json::to_vec(self)?)?;
            encoder.finish()
        };
        pack().map_err(|e| error!("cannot store the figures: {e}"))
    }

    fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(STORE);
        match std::fs::read(&path) {
            Ok(bytes) => Self::unpacked(&bytes).map_err(|e| e.at(path.display())),
            Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                Err(without_store(folder).at(folder.display()))
            }
            Err(e) => {
                let fault = error!(Io: "cannot read the file: {e}; {}", remedy_for_reading(&e));
                Err(fault.at(path.display()))
            }
        }
    }

    fn unpacked(bytes: &[u8]) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| error!(Data: "the file is damaged ({cause}); run the job again");
        let mut text = Vec::new();
        let mut unpacker = GzDecoder::new(bytes).take(LARGEST_STORE);
        unpacker.read_to_end(&mut text).map_err(|e| damaged(&e))?;
        let Version { format_version } = serde_json::from_slice(&text).map_err(|e| damaged(&e))?;
        if format_version > STORE_FORMAT {
            bail!(
                Data: "the figures are stored in format {format_version}, and this version of \
                       mlgum reads up to {STORE_FORMAT}; install a later one"
            );
        }
        let drawings: Self = serde_json::from_slice(&text).map_err(|e| damaged(&e))?;
        // A name becomes a path, which must not lead out of the folder.
        let is_plain = |figure: &Drawing| !figure.name.contains(['/', '\\', ':', '\n']);
        if !drawings.figures.iter().all(is_plain) {
            return Err(damaged(&"a figure's name is a path"));
        }
        Ok(drawings)
    }
}

fn without_store(folder: &Path) -> crate::Error {
    if !folder.join("result.json").is_file() {
        error!(Io: "there is no report here; name the folder that holds report.html and result.json")
    } else if folder.join(SUBFOLDER).is_dir() {
        error!(
            Data: "the figures cannot be drawn again without {STORE}, which earlier releases did \
                   not write; run the job once more with this version"
        )
    } else {
        error!(Data: "this report has no figures; name the folder of one that has")
    }
}

/// Draws the figures of the report in `folder` into `out`, with `stated` laid over the run's
/// settings. Gives the files that it wrote.
pub fn draw_again(folder: &Path, out: &Path, stated: &[StatedFigures]) -> Result<Vec<PathBuf>> {
    let mut drawings = Drawings::open(folder)?;
    let of_run = drawings.settings.clone();
    drawings.settings = of_run.clone().overlaid(stated)?;
    // The run has warned of its own settings.
    for (name, changes) in &drawings.settings.named {
        if of_run.named.get(name) != Some(changes)
            && let Some(reason) = drawings.unused(name).first()
        {
            return Err(error!(Setting: "{reason}").at(folder.display()));
        }
    }
    if out.join("result.json").exists() && !is_same_file(folder, out) {
        let fault = error!(
            Io: "this folder holds another report, whose figures stay as they are; choose another \
                 with --out"
        );
        return Err(fault.at(out.display()));
    }
    let files = drawings.images()?;
    let paths = files.iter().map(|(name, _)| out.join(name)).collect();
    save(files, out)?;
    Ok(paths)
}

/// Replaces the images in a folder, and leaves the rest of its report.
fn save(mut files: Vec<File>, folder: &Path) -> Result<()> {
    let mut root = folder.to_path_buf();
    let mut part = SUBFOLDER.to_string();
    if let Some((parent, name)) = listing_parent(folder) {
        for (path, _) in &mut files {
            *path = format!("{name}/{path}");
        }
        root = parent;
        part = name;
    }
    let contents = Contents {
        files,
        job: Manifest::of(&root).job,
        part: Some(part),
        extensions: Format::NAMED.map(|(extension, _)| extension).into(),
        ..Contents::default()
    };
    contents.save(&root)
}

/// The folder of `reproduce` lists the files of its experiments. Gives it, and the experiment.
fn listing_parent(folder: &Path) -> Option<(PathBuf, String)> {
    let folder = folder.canonicalize().ok()?;
    let parent = folder.parent()?;
    let name = folder.file_name()?.to_str()?;
    let is_listed = Manifest::of(parent).lists(&format!("{name}/{STORE}"));
    is_listed.then(|| (parent.into(), name.into()))
}
