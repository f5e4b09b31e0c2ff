//! A report's content, before it takes the form of files.

use super::drawings::Drawings;
use super::figure::Figure;
use super::table::Table;
use super::{html, latex};
use crate::Result;
use crate::files::folder::File;
use crate::files::probabilities::PmfRows;
use crate::files::provenance::Provenance;
use crate::jobs::JobResult;
use crate::study::figures::FigureSettings;
use crate::study::report::Particulars;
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
#[derive(Debug, Serialize)]
pub struct Headline {
    pub label: String,
    pub result: String,
    pub verdict: String,
    pub tone: Tone,
    pub facts: Vec<Fact>,
}

/// One line under a headline.
#[derive(Debug, Serialize)]
pub struct Fact {
    pub name: String,
    pub figure: String,
    /// May be empty.
    pub remark: String,
}

impl Fact {
    pub fn new(name: impl Into<String>, figure: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            figure: figure.into(),
            remark: String::new(),
        }
    }

    pub fn remarking(self, remark: impl Into<String>) -> Self {
        Self {
            remark: remark.into(),
            ..self
        }
    }
}

#[derive(Debug)]
pub enum Block {
    Heading(String),
    Subheading(String),
    Text(String),
    List(Vec<String>),
    Equations(Vec<String>),
    /// Leads to the report in another folder.
    Link {
        text: String,
        folder: String,
    },
    Table(Table),
    /// A long table, folded away under a title.
    Folded(String, Table),
    Figure(Figure),
}

impl Block {
    /// The heading over the evidence on one stage or test set, whose name may be empty.
    pub fn evidence_heading(name: &str) -> Self {
        Self::Heading(if name.is_empty() {
            "Evidence".into()
        } else {
            format!("Evidence: {name}")
        })
    }
}

#[derive(Debug, Serialize)]
pub struct Notes {
    pub heading: &'static str,
    pub lines: Vec<String>,
}

/// Counts a report's tables and figures, each from 1.
#[derive(Debug, Default)]
pub struct Numbering {
    tables: usize,
    figures: usize,
}

impl Numbering {
    /// Such as `Table 3`; empty for a block that has no number.
    pub fn label(&mut self, block: &Block) -> String {
        match block {
            Block::Table(_) | Block::Folded(..) => {
                self.tables += 1;
                format!("Table {}", self.tables)
            }
            Block::Figure(_) => {
                self.figures += 1;
                format!("Figure {}", self.figures)
            }
            _ => String::new(),
        }
    }
}

#[derive(Debug)]
pub struct Document {
    pub title: String,
    pub particulars: Particulars,
    /// Whether it ends with a place for signatures, as an index of reports does not.
    pub is_signed: bool,
    pub headlines: Vec<Headline>,
    /// The result as JCGM 100, 7.2 asks, in paragraphs.
    pub statements: Vec<String>,
    pub conclusion: String,
    pub advice: Vec<String>,
    pub warnings: Vec<String>,
    pub unit_notes: Vec<String>,
    pub model_notes: Vec<String>,
    pub blocks: Vec<Block>,
    pub figures: FigureSettings,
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
            particulars: outcome.particulars.clone(),
            is_signed: true,
            headlines: Vec::new(),
            statements: Vec::new(),
            conclusion: String::new(),
            advice: Vec::new(),
            warnings: outcome.warnings.clone(),
            unit_notes: outcome.unit_notes.clone(),
            model_notes: outcome.model_notes.clone(),
            blocks: Vec::new(),
            figures: outcome.figure_settings.clone(),
            provenance: outcome.provenance.clone(),
            attachments: Vec::new(),
            long_tables: Vec::new(),
        }
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.blocks.iter().filter_map(|block| match block {
            Block::Table(table) | Block::Folded(_, table) => Some(table),
            _ => None,
        })
    }

    /// The lists that follow the result, by their headings.
    pub fn notes(&self) -> Vec<Notes> {
        let all = [
            ("What to do next", &self.advice),
            ("Warnings", &self.warnings),
            ("Check the export", &self.model_notes),
            ("Units", &self.unit_notes),
        ];
        let stated = all.into_iter().filter(|(_, lines)| !lines.is_empty());
        stated
            .map(|(heading, lines)| Notes {
                heading,
                lines: lines.iter().map(|line| as_sentence(line)).collect(),
            })
            .collect()
    }

    /// Every sentence, heading and cell of words.
    pub fn wording(&self) -> Vec<&str> {
        let mut texts = vec![&self.conclusion];
        for headline in &self.headlines {
            texts.extend([&headline.result, &headline.verdict]);
            texts.extend((headline.facts.iter()).flat_map(|fact| [&fact.name, &fact.remark]));
        }
        texts.extend(&self.statements);
        texts.extend(
            [
                &self.advice,
                &self.warnings,
                &self.model_notes,
                &self.unit_notes,
            ]
            .into_iter()
            .flatten(),
        );
        for block in &self.blocks {
            match block {
                Block::Heading(text) | Block::Subheading(text) | Block::Text(text) => {
                    texts.push(text)
                }
                Block::List(lines) => texts.extend(lines),
                Block::Figure(figure) => texts.push(&figure.caption),
                Block::Table(table) | Block::Folded(_, table) => {
                    texts.push(&table.caption);
                    texts.extend(&table.columns);
                    let cells = table.rows.iter().flatten();
                    texts.extend(
                        cells
                            .filter(|cell| cell.exact.is_none())
                            .map(|cell| &cell.shown),
                    );
                }
                Block::Equations(_) | Block::Link { .. } => {}
            }
        }
        texts.into_iter().map(String::as_str).collect()
    }

    /// What made the report, and from what.
    pub fn origin(&self) -> String {
        let Provenance {
            program,
            version,
            seed,
            files,
            ..
        } = &self.provenance;
        let traceability = match self.is_signed && self.particulars.traceability.is_none() {
            true => {
                "No metrological traceability is stated for the values that this report rests on. "
            }
            false => "",
        };
        let sources = if files.is_empty() {
            ""
        } else {
            ", from these files"
        };
        format!("{traceability}Made by {program} {version} with seed {seed}{sources}.")
    }

    /// Adds the section that closes a report.
    pub fn add_limits(&mut self, limits: &[&str]) {
        self.blocks
            .push(Block::Heading("Assumptions and limits".into()));
        self.blocks.push(Block::List(
            limits.iter().map(|&limit| limit.into()).collect(),
        ));
    }

    pub fn files(&self) -> Result<Vec<File>> {
        let of_block = |block: &Block| match block {
            Block::Table(table) | Block::Folded(_, table) => Ok(vec![
                (format!("tables/{}.csv", table.name), table.csv()?),
                (
                    format!("tables/{}.tex", table.name),
                    latex::tabular(table).into(),
                ),
            ]),
            Block::Figure(figure) => {
                let path = format!("figures/{}.csv", figure.data.name);
                Ok(vec![(path, figure.data.csv()?)])
            }
            _ => Ok(Vec::new()),
        };
        let mut files = self
            .blocks
            .par_iter()
            .map(of_block)
            .collect::<Result<Vec<_>>>()?
            .concat();
        files.extend(Drawings::of(self).files()?);
        files.push(("report.html".into(), html::page(self)?.into()));
        if self.tables().next().is_some() {
            files.push((
                latex::FLOATS_FILE.into(),
                latex::floats(self.tables()).into(),
            ));
        }
        files.extend(self.attachments.iter().cloned());
        Ok(files)
    }
}

/// A warning is worded to follow "warning: ". A symbol or a name keeps its small letter.
fn as_sentence(message: &str) -> String {
    let first = message.split(' ').next().unwrap_or_default();
    let is_word =
        first == "a" || (first.len() > 1 && first.bytes().all(|b| b.is_ascii_lowercase()));
    let mut sentence = message.to_string();
    if is_word {
        sentence[..1].make_ascii_uppercase();
    }
    if !sentence.ends_with(['.', '?']) {
        sentence.push('.');
    }
    sentence
}

/// A label with its unit, the way the SI Brochure heads a column or an axis.
pub fn per_unit(label: &str, unit: &str) -> String {
    match unit {
        "" | "1" => label.into(),
        _ if unit.contains([' ', '/', '·']) => format!("{label} / ({unit})"),
        _ => format!("{label} / {unit}"),
    }
}
