//! The evaluation of PMFs that were made anywhere.

use super::columns::{ClassColumns, Sample};
use super::evaluation::{Classification, Evaluation, Rows};
use super::{labels, sources};
use crate::Result;
use crate::error::{bail, error, excerpt, listed, suggestion};
use crate::nominal::{Pmf, Predictions, Settings};
use crate::study::context::{Context, Outcome};
use crate::study::section::Entry;
use crate::study::{Table, context::TABLE_KEYS};
use crate::table::{Reader, Row};
use ndarray::Array2;
use serde::Serialize;
use std::collections::HashMap;

/// The most probabilities that are held in memory.
const MOST_VALUES: usize = 200_000_000;

/// A number that is the same for all rows, or the column that holds it.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum PerRow {
    Constant(f64),
    Column(String),
}

/// Which columns of a table [`score`](crate::score) uses, and how. By default the columns of
/// probabilities are detected, and there are no labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Scoring {
    pub(crate) label: Option<String>,
    pub(crate) classes: Vec<String>,
    pub(crate) prefix: Option<String>,
    pub(crate) positive: Option<String>,
    pub(crate) logits: bool,
    pub(crate) id: Option<String>,
    pub(crate) group: Option<String>,
    pub(crate) by: Option<String>,
    pub(crate) votes: Option<PerRow>,
    pub(crate) area: Option<PerRow>,
    #[serde(flatten)]
    pub(crate) settings: Settings,
}

/// The columns with a role other than a class's.
struct Roles {
    /// Label, id, group, by, votes and area.
    columns: [Option<usize>; 6],
}

/// One observation, summed over its passes.
struct Sum {
    pmf: Vec<f64>,
    entropy: f64,
    passes: usize,
    label: Option<usize>,
}

impl Scoring {
    /// Names the column of true classes.
    pub fn label(self, column: &str) -> Self {
        Self { label: Some(column.into()), ..self }
    }

    /// Names a column, such as the subject, whose groups are resampled whole.
    pub fn group(self, column: &str) -> Self {
        Self { group: Some(column.into()), ..self }
    }

    /// Takes the columns for logits.
    pub fn logits(self) -> Self {
        Self { logits: true, ..self }
    }

    fn open(&self, open: &dyn Fn(&[&str]) -> Result<Reader>) -> Result<(Reader, Roles, ClassColumns)> {
        let named =
            |source: &Option<PerRow>| if let Some(PerRow::Column(name)) = source { Some(name.clone()) } else { None };
        let names = [
            self.label.clone(),
            self.id.clone(),
            self.group.clone(),
            self.by.clone(),
            named(&self.votes),
            named(&self.area),
        ];
        let wanted: Vec<_> = names.iter().flatten().map(String::as_str).collect();
        let reader = open(&wanted)?;
        let mut found = reader.require(&wanted)?.into_iter();
        let columns = names.each_ref().map(|name| name.as_ref().and_then(|_| found.next()));
        let others: Vec<_> = columns.iter().flatten().copied().collect();
        let classes = ClassColumns::find(&reader, &Sample::take(open(&wanted)?, columns[0])?, &others, self)?;
        Ok((reader, Roles { columns }, classes))
    }

    pub(crate) fn run(&self, table: &Table, mut context: Context) -> Result<Outcome<Classification>> {
        let (source, name) = table.open(&context.files, "the table")?;
        let (mut reader, roles, classes) = self.open(&|wanted| Reader::open(&source, &name, context.tables, wanted))?;
        let (predictions, rows, by) = self.read(&mut reader, &roles, &classes)?;
        context.warnings.extend(reader.warnings());
        let has_passes = !predictions.aleatoric.is_empty();
        let evaluation = Evaluation::new(String::new(), predictions, rows, &self.settings, None, &mut context).by(
            &by,
            &self.settings,
            &mut context,
        )?;
        let model =
            format!("the probabilities in {}", listed(classes.columns.iter().map(|&column| &reader.names()[column])));
        let evaluation = Evaluation { model, sources: sources::of_table(has_passes), ..evaluation };
        Ok(context.finish("score", format!("Scores of {name}"), self, Classification::new(vec![evaluation], 1, None)))
    }

    fn read(
        &self,
        reader: &mut Reader,
        roles: &Roles,
        classes: &ClassColumns,
    ) -> Result<(Predictions, Rows, Vec<String>)> {
        let [label, id, group, by, votes, area] = roles.columns;
        let carried: Vec<_> = (0..reader.names().len()).filter(|column| !classes.columns.contains(column)).collect();
        let mut rows =
            Rows { names: carried.iter().map(|&column| reader.names()[column].clone()).collect(), rows: Vec::new() };
        let (mut predictions, mut parts) =
            (Predictions { classes: classes.classes.clone(), ..Predictions::default() }, Vec::new());
        let (mut sums, mut index, mut row) = (Vec::<Sum>::new(), HashMap::new(), Row::default());
        while reader.next(&mut row)? {
            let text = |column: Option<usize>| {
                column.map(|column| reader.label(&row, column).map(|text| labels::canonical(&text))).transpose()
            };
            let amount = |column: Option<usize>, source: &Option<PerRow>| match (column, source) {
                (Some(column), _) => reader.number(&row, column).and_then(|n| {
                    if n > 0.0 { Ok(Some(n)) } else { Err(reader.fault(&row, column, "the number must be above 0")) }
                }),
                (None, source) => Ok(if let Some(PerRow::Constant(n)) = source { Some(*n) } else { None }),
            };
            let class = |(column, name): (usize, String)| {
                labels::find(&classes.classes, &name).ok_or_else(|| {
                    reader.fault(
                        &row,
                        column,
                        format!(
                            "no column is for the label \"{}\"; {}",
                            excerpt(&name),
                            suggestion(&name, &classes.classes)
                        ),
                    )
                })
            };
            let read = || {
                Ok((
                    classes.read(reader, &row)?,
                    label.zip(text(label)?).map(class).transpose()?,
                    [text(id)?, text(group)?, text(by)?],
                    [amount(votes, &self.votes)?, amount(area, &self.area)?],
                ))
            };
            let (pmf, label, [id, group, by], [votes, area]) = match reader.check_width(&row).and_then(|()| read()) {
                Ok(found) => found,
                Err(fault) => {
                    reader.reject(&row, &classes.columns, fault)?;
                    continue;
                }
            };
            let at = id.map_or(sums.len(), |id| *index.entry(id).or_insert(sums.len()));
            if at == sums.len() {
                sums.push(Sum { pmf: vec![0.0; pmf.len()], entropy: 0.0, passes: 0, label });
                rows.rows.push(Row::of(row.line, carried.iter().map(|&column| reader.carried(&row, column, None))));
                predictions.groups.extend(group);
                predictions.votes.extend(votes);
                predictions.areas.extend(area);
                parts.extend(by);
            }
            if sums[at].label != label {
                return Err(error!(
                    "the label differs from that on line {}, which has the same id; passes of one row share its label",
                    rows.rows[at].line
                )
                .at(reader.place(row.line)));
            }
            sums[at].pmf.iter_mut().zip(&pmf).for_each(|(sum, p)| *sum += p);
            (sums[at].entropy, sums[at].passes) = (sums[at].entropy + Pmf::new(&pmf).entropy(), sums[at].passes + 1);
            if sums.len() * pmf.len() > MOST_VALUES {
                bail!(
                    "{} holds more than {MOST_VALUES} probabilities, the most that are kept in memory; score it in parts",
                    reader.name()
                );
            }
        }
        reader.refuse_if_empty(sums.len())?;
        predictions.pmfs = Array2::from_shape_fn((sums.len(), classes.classes.len()), |(row, class)| {
            sums[row].pmf[class] / sums[row].passes as f64
        });
        predictions.labels = sums.iter().filter_map(|sum| sum.label).collect();
        predictions.aleatoric =
            sums.iter().filter(|_| id.is_some()).map(|sum| sum.entropy / sum.passes as f64).collect();
        Ok((predictions, rows, parts))
    }

    /// The PMF in one row of a table, for a nominal input of a budget.
    pub(in crate::study) fn pmf_of_row(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
        let section = entry.section("`pmf`", &[&["file", "row", "prefix", "classes"], TABLE_KEYS])?;
        let (file, wanted) =
            (section.require("file", "the table")?, section.require("row", "the number of the row of data, from 1")?);
        let job = Self {
            prefix: section.read("prefix", Entry::text)?.map(String::from),
            classes: section.read("classes", Entry::names)?.unwrap_or_default(),
            ..Self::default()
        };
        let (mut reader, _, classes) = job.open(&|wanted| context.table(file, &section, wanted))?;
        let mut row = Row::default();
        for count in 0..wanted.count(1..=usize::MAX >> 12)? {
            if !reader.next(&mut row)? {
                return Err(wanted.error(format!("{} has only {count} rows of data; lower `row`", reader.name())));
            }
        }
        reader.check_width(&row)?;
        context.warnings.extend(reader.warnings());
        Ok(classes.classes.iter().cloned().zip(classes.read(&reader, &row)?).collect())
    }
}
