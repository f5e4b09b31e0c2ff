//! A report's content, before it takes the form of files.

use super::figure::Figure;
use super::html;
use super::table::Table;
use crate::Result;
use crate::files::folder::File;
use crate::files::probabilities::PmfRows;
use crate::files::provenance::Provenance;
use crate::jobs::JobResult;
use rayon::prelude::*;
use serde::Serialize;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Tone {
    Plain,
    Good,
    Bad,
}

impl Tone {
    pub fn of(good: bool) -> Self {
        if good { Self::Good } else { Self::Bad }
    }
}

/// One answer, for the first screen.
#[derive(Serialize)]
pub struct Headline {
    pub label: String,
    pub result: String,
    pub verdict: String,
    pub tone: Tone,
    /// A name, a figure and a remark each.
    pub facts: Vec<[String; 3]>,
}

pub enum Block {
    Heading(String),
    Subheading(String),
    Text(String),
    List(Vec<String>),
    /// A text, and the folder of the report that it leads to.
    Link(String, String),
    Table(Table),
    /// A long table, folded away under a title.
    Folded(String, Table),
    Figure(Figure),
}

pub struct Document {
    pub title: String,
    pub headlines: Vec<Headline>,
    pub conclusion: String,
    pub advice: Vec<String>,
    pub warnings: Vec<String>,
    pub blocks: Vec<Block>,
    pub provenance: Provenance,
    /// Further files for the folder.
    pub attachments: Vec<File>,
    /// Tables that may be too long to hold in memory, by their paths.
    pub long_tables: Vec<(String, Arc<PmfRows>)>,
}

impl Document {
    pub fn new<T>(outcome: &JobResult<T>) -> Self {
        Self {
            title: outcome.title.clone(),
            headlines: Vec::new(),
            conclusion: String::new(),
            advice: Vec::new(),
            warnings: outcome.warnings.clone(),
            blocks: Vec::new(),
            provenance: outcome.provenance.clone(),
            attachments: Vec::new(),
            long_tables: Vec::new(),
        }
    }

    pub fn files(&self) -> Result<Vec<File>> {
        let of_block = |block: &Block| match block {
            Block::Table(table) | Block::Folded(_, table) => {
                Ok(vec![(format!("tables/{}.csv", table.name), table.csv()?)])
            }
            Block::Figure(figure) => {
                let forms = [
                    ("svg", figure.scene.svg()?.into()),
                    ("png", figure.scene.png()?),
                    ("csv", figure.data.csv()?),
                ];
                Ok(forms
                    .map(|(extension, content)| {
                        (format!("figures/{}.{extension}", figure.data.name), content)
                    })
                    .into())
            }
            _ => Ok(Vec::new()),
        };
        let mut files = self
            .blocks
            .par_iter()
            .map(of_block)
            .collect::<Result<Vec<_>>>()?
            .concat();
        files.push(("report.html".into(), html::page(self)?.into()));
        files.extend(self.attachments.iter().cloned());
        Ok(files)
    }
}

/// A label with its unit, the way the SI Brochure heads a column or an axis.
pub fn per_unit(label: &str, unit: &str) -> String {
    match unit {
        "" | "1" => label.into(),
        _ if unit.contains([' ', '/', '·']) => format!("{label} / ({unit})"),
        _ => format!("{label} / {unit}"),
    }
}
