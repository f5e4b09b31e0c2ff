//! Commented studies to start from, with names and values taken from a table or a model.

use crate::Result;
use crate::audit::{self, CalibrationSettings, Instances};
use crate::error::{bail, counted, error, listed};
use crate::files::onnx;
use crate::files::saved::CalibratedModel;
use crate::files::table::{Reader, Row};
use crate::model::plain_name;
use crate::quantity::rounding::{number, up_to};
use crate::quantity::statistics;
use crate::study::context::Context;
use std::path::Path;

/// The rows of a table that are looked at.
const MOST_ROWS: usize = 100_000;

/// What a new study is to be about.
pub struct StudyOutline<'a> {
    pub table: Option<&'a str>,
    pub model: Option<&'a str>,
    pub measurand: Option<&'a str>,
    /// Whether the study will lie in another folder than the one that the paths start from.
    pub is_elsewhere: bool,
}

/// A column's name and its numbers.
type Column = (String, Vec<f64>);

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn key(name: &str) -> String {
    if !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        name.into()
    } else {
        serde_json::Value::from(name).to_string()
    }
}

fn list(names: &[String]) -> String {
    format!(
        "[{}]",
        names
            .iter()
            .map(|name| quoted(name))
            .collect::<Vec<_>>()
            .join(", ")
    )
}

/// The columns that hold numbers which vary, but for row numbers.
fn numeric_columns(mut reader: Reader, warnings: &mut Vec<String>) -> Result<Vec<Column>> {
    let (mut row, mut columns) = (Row::default(), vec![Vec::new(); reader.names().len()]);
    let mut count = 0;
    while count < MOST_ROWS && reader.next(&mut row)? {
        count += 1;
        columns
            .iter_mut()
            .enumerate()
            .for_each(|(i, values)| values.push(reader.optional_number(&row, i).ok().flatten()));
    }
    reader.refuse_if_empty(count)?;
    let is_quantity = |name: &str, values: &[Option<f64>]| {
        let (numbers, is_counter) = (
            values.iter().flatten(),
            values
                .windows(2)
                .all(|pair| pair[0].map(|n| n + 1.0) == pair[1]),
        );
        let [low, high] = statistics::extent(numbers.clone().copied());
        !name.is_empty()
            && !name.starts_with("u_")
            && 2 * numbers.count() > count
            && low < high
            && !is_counter
    };
    let (kept, left): (Vec<_>, Vec<_>) = reader
        .names()
        .iter()
        .zip(columns)
        .partition(|(name, values)| is_quantity(name, values));
    if !left.is_empty() {
        warnings.push(format!(
            "left out of the study as text, constants, row numbers or uncertainties: {}",
            listed(left.iter().map(|(name, _)| name))
        ));
    }
    let complete: Vec<_> = (0..count)
        .filter(|&row| kept.iter().all(|(_, values)| values[row].is_some()))
        .collect();
    if complete.len() < count {
        warnings.push(format!(
            "{}: {} with a cell that is not a number; mend that, or set `skip_bad_rows = true` beside `data`",
            reader.name(),
            counted(count - complete.len(), "row")
        ));
    }
    reader.refuse_if_empty(complete.len())?;
    Ok(kept
        .into_iter()
        .map(|(name, values)| {
            (
                name.clone(),
                complete.iter().filter_map(|&row| values[row]).collect(),
            )
        })
        .collect())
}

/// `[inputs]`, at the row `typical` of the columns that there are.
fn inputs_section(names: &[String], columns: &[Column], typical: usize) -> String {
    let line = |name: &String| {
        let values = columns
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, values)| values);
        let (value, u) = values.map_or((1.0, 0.01), |values| {
            (
                values[typical],
                statistics::standard_deviation(values) / 100.0,
            )
        });
        format!(
            "{} = {{ value = {}, u = {} }}\n",
            key(name),
            number(value),
            up_to(u, 1)
        )
    };
    include_str!("templates/inputs.toml").to_string() + &names.iter().map(line).collect::<String>()
}

impl StudyOutline<'_> {
    fn path(&self, name: &str) -> String {
        let absolute = std::path::absolute(name)
            .ok()
            .filter(|_| self.is_elsewhere && !crate::files::store::is_catalogued(name));
        quoted(&absolute.map_or(name.into(), |path| path.display().to_string()))
    }

    /// The settings of `[model]` for the model in the file `name`, and its inputs. `candidates`
    /// are the names to use if the model has none.
    fn imported(
        &self,
        name: &str,
        candidates: Option<Vec<String>>,
        context: &Context,
    ) -> Result<(String, Vec<String>)> {
        if Path::new(name)
            .extension()
            .is_some_and(|extension| extension == "mlgum")
        {
            return Ok((
                format!("saved = {}", self.path(name)),
                CalibratedModel::read(&context.files, name)?
                    .inputs()
                    .to_vec(),
            ));
        }
        let (width, names) = onnx::signature(&context.files, name)?;
        // The exporter may have respelt the columns' names.
        let as_column = |name: String| {
            candidates
                .iter()
                .flatten()
                .find(|column| plain_name(column) == plain_name(&name))
                .cloned()
                .unwrap_or(name)
        };
        let names = names.map(|names| names.into_iter().map(as_column).collect());
        let inputs = names
            .or(candidates)
            .unwrap_or_else(|| (1..=width).map(|i| format!("x{i}")).collect());
        if inputs.len() != width {
            bail!(
                "{name} takes {}, and the table offers {}; give a table with just the model's inputs and the reference",
                counted(width, "input"),
                listed(&inputs)
            );
        }
        Ok((
            format!(
                "onnx = {}\n# Check that this is the order in which the model was trained.\ninputs = {}",
                self.path(name),
                list(&inputs)
            ),
            inputs,
        ))
    }

    fn columns(&self, table: &str, context: &mut Context) -> Result<Vec<Column>> {
        numeric_columns(
            context
                .files
                .table(table, context.tables, self.measurand.as_slice())?,
            &mut context.warnings,
        )
    }

    pub fn audit(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a model is audited against reference values; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:ccpp");
        let mut columns = self.columns(table, context)?;
        let names = |columns: &[Column]| {
            columns
                .iter()
                .map(|(name, _)| name.clone())
                .collect::<Vec<_>>()
        };
        let at = self
            .measurand
            .map_or(columns.len().checked_sub(1), |wanted| {
                columns.iter().position(|(name, _)| name == wanted)
            })
            .filter(|_| columns.len() > 1);
        let (measurand, references) = columns.remove(at.ok_or_else(|| {
            error!(
                "an audit needs inputs and the measurand among the columns of numbers, which are {}",
                listed(names(&columns))
            )
            .at(table)
        })?);
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column of numbers, `{measurand}`, is taken for the measurand; --measurand names another"
            ));
        }
        let (model, inputs, rows, share) = match self.model {
            Some(name) => {
                self.imported(name, Some(names(&columns)), context)
                    .map(|(model, inputs)| {
                        (model, inputs, include_str!("templates/unseen.toml"), 1.0)
                    })?
            }
            None => (
                format!(
                    "train = \"mlp\"  # or \"linear\", \"polynomial\"\ninputs = {}",
                    list(&names(&columns))
                ),
                names(&columns),
                include_str!("templates/split.toml"),
                0.3,
            ),
        };
        let sample: Vec<_> = context
            .seed
            .permutation(references.len())
            .into_iter()
            .take((share * references.len() as f64).ceil() as usize)
            .map(|row| references[row])
            .collect();
        let repeats = audit::Calibration::new(
            &Instances {
                references: &sample,
                predictions: &sample,
                u_references: &[],
                groups: &[],
            },
            &CalibrationSettings::default(),
        )
        .is_ok();
        let typical = statistics::ascending(&references)[references.len() / 2];
        Ok(format!(
            include_str!("templates/audit.toml"),
            model = model,
            measurand = quoted(&measurand),
            rows = rows.replace("TABLE", &self.path(table)),
            level_width = format_args!(
                "{}level_width = {}",
                if repeats { "# " } else { "" },
                audit::suitable_width(&sample)
            ),
            inputs = inputs_section(&inputs, &columns, typical),
        ))
    }

    pub fn classification(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a classifier is evaluated on labelled rows; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:landsat");
        let reader = context
            .files
            .table(table, context.tables, self.measurand.as_slice())?;
        let label = reader.names()[self
            .measurand
            .map_or(Ok(reader.names().len().saturating_sub(1)), |name| {
                reader.require(&[name]).map(|found| found[0])
            })?]
        .clone();
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column, `{label}`, is taken for the labels; --measurand names another"
            ));
        }
        let names: Vec<_> = numeric_columns(reader, &mut context.warnings)?
            .into_iter()
            .map(|(name, _)| name)
            .filter(|name| *name != label)
            .collect();
        let (model, rows) = match self.model {
            Some(name) => (
                self.imported(name, Some(names), context)?.0,
                include_str!("templates/test.toml"),
            ),
            None => (
                format!(
                    "train = \"qda\"  # or \"trees\", \"logistic\", \"mlp\", \"cnn\"\ninputs = {}",
                    list(&names)
                ),
                include_str!("templates/train_and_test.toml"),
            ),
        };
        Ok(format!(
            include_str!("templates/classify.toml"),
            model = model,
            label = quoted(&label),
            rows = rows.replace("TABLE", &self.path(table))
        ))
    }

    pub fn budget(&self, context: &mut Context) -> Result<String> {
        let mut columns = self
            .table
            .map(|table| self.columns(table, context))
            .transpose()?
            .unwrap_or_default();
        columns.retain(|(name, _)| Some(name.as_str()) != self.measurand);
        let names: Vec<_> = columns.iter().map(|(name, _)| name.clone()).collect();
        let measurand = self
            .measurand
            .unwrap_or(if names.iter().any(|name| name == "y") {
                "result"
            } else {
                "y"
            });
        let (model, inputs) = match (self.model, self.table) {
            (None, None) => return Ok(include_str!("templates/example_budget.toml").into()),
            (Some(name), _) => {
                let (model, inputs) = self.imported(name, self.table.map(|_| names), context)?;
                (model, inputs_section(&inputs, &columns, 0))
            }
            (None, Some(table)) => {
                let term = |name: &str| {
                    if key(name) == name && !name.starts_with(|c: char| c.is_ascii_digit()) {
                        name.into()
                    } else {
                        format!("`{name}`")
                    }
                };
                let sum = format!(
                    "{} = {}",
                    term(measurand),
                    names
                        .iter()
                        .map(|name| term(name))
                        .collect::<Vec<_>>()
                        .join(" + ")
                );
                let line = |name: &String| {
                    format!(
                        "{} = {{ observations = {{ file = {}, column = {} }}, series = \"table\" }}\n",
                        key(name),
                        self.path(table),
                        quoted(name)
                    )
                };
                let lines: String = names.iter().map(line).collect();
                (
                    format!(
                        "# PLACEHOLDER: write your measurement equation here.\nequations = [{}]",
                        quoted(&sum)
                    ),
                    format!(
                        "# Each column is a series of repeated readings, taken together row by row.\n[inputs]\n{lines}"
                    ),
                )
            }
        };
        Ok(format!(
            include_str!("templates/budget.toml"),
            model = model,
            measurand = quoted(measurand),
            inputs = inputs
        ))
    }
}
