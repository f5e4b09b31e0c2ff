//! Commented studies to start from, with names and values taken from a table or a model.

mod columns;
mod text;

use crate::Result;
use crate::error::{bail, counted, error, listed};
use crate::files::saved::CalibratedModel;
use crate::files::table::Reader;
use crate::files::{onnx, store};
use crate::model::plain_name;
use crate::quantity::statistics;
use crate::study::context::Context;
use columns::Column;
use std::path::Path;
use text::{list, quoted};

/// What a new study is to be about.
#[derive(Debug)]
pub struct StudyOutline<'a> {
    pub table: Option<&'a str>,
    pub model: Option<&'a str>,
    pub measurand: Option<&'a str>,
    /// Whether the study will lie in another folder than the one that the paths start from.
    pub is_elsewhere: bool,
}

/// The `[model]` of a new study.
#[derive(Debug)]
struct ModelSection {
    settings: String,
    inputs: Vec<String>,
}

impl ModelSection {
    /// `train` is the line that chooses the kind.
    fn trained(train: &str, inputs: Vec<String>) -> Self {
        Self {
            settings: format!("{train}\ninputs = {}", list(&inputs)),
            inputs,
        }
    }
}

impl StudyOutline<'_> {
    pub fn audit(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a model is audited against reference values; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:ccpp");
        let mut columns = self.columns(table, context)?;
        let measurand = self.take_measurand(&mut columns).map_err(|e| e.at(table))?;
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column of numbers, `{}`, is taken for the measurand; \
                 --measurand names another",
                measurand.name
            ));
        }
        let names = columns::names(&columns);
        let model = match self.model {
            Some(file) => self.imported(file, Some(names), context)?,
            None => ModelSection::trained(
                r#"train = "auto"  # or "pls", "ridge", "gp", "boosting", "forest", "mlp", "linear", "polynomial""#,
                names,
            ),
        };
        let rows = match self.model {
            Some(_) => include_str!("templates/unseen.toml"),
            None => include_str!("templates/split.toml"),
        };
        let references = &measurand.values;
        let median_row = statistics::ascending(references)[references.len() / 2];
        Ok(format!(
            include_str!("templates/audit.toml"),
            model = model.settings,
            measurand = quoted(&measurand.name),
            rows = rows.replace("TABLE", &self.path(table)),
            inputs = text::stated_inputs(&model.inputs, &columns, median_row),
        ))
    }

    pub fn classification(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a classifier is evaluated on labelled rows; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:landsat");
        let reader = self.open(table, context)?;
        let named = reader.require(self.measurand.as_slice())?.pop();
        let last = reader.names().len().saturating_sub(1);
        let label = reader.names()[named.unwrap_or(last)].clone();
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column, `{label}`, is taken for the labels; --measurand names another"
            ));
        }
        let mut names = columns::names(&columns::numeric(reader, &mut context.warnings)?);
        names.retain(|name| *name != label);
        let model = match self.model {
            Some(file) => self.imported(file, Some(names), context)?,
            None => {
                let train = r#"train = "qda"  # or "trees", "logistic", "mlp", "cnn""#;
                ModelSection::trained(train, names)
            }
        };
        let rows = match self.model {
            Some(_) => include_str!("templates/test.toml"),
            None => include_str!("templates/train_and_test.toml"),
        };
        Ok(format!(
            include_str!("templates/classify.toml"),
            model = model.settings,
            label = quoted(&label),
            rows = rows.replace("TABLE", &self.path(table))
        ))
    }

    pub fn budget(&self, context: &mut Context) -> Result<String> {
        let mut columns = match self.table {
            Some(table) => self.columns(table, context)?,
            None => Vec::new(),
        };
        columns.retain(|column| Some(column.name.as_str()) != self.measurand);
        let names = columns::names(&columns);
        let is_y_taken = names.iter().any(|name| name == "y");
        let free_name = if is_y_taken { "result" } else { "y" };
        let measurand = self.measurand.unwrap_or(free_name);
        let study = |model: String, inputs: String| {
            format!(
                include_str!("templates/budget.toml"),
                model = model,
                measurand = quoted(measurand),
                inputs = inputs
            )
        };
        Ok(match (self.model, self.table) {
            (None, None) => include_str!("templates/example_budget.toml").into(),
            (None, Some(table)) => study(
                text::placeholder_model(measurand, &names),
                text::observed_inputs(&names, &self.path(table)),
            ),
            (Some(file), table) => {
                let model = self.imported(file, table.map(|_| names), context)?;
                let inputs = text::stated_inputs(&model.inputs, &columns, 0);
                study(model.settings, inputs)
            }
        })
    }

    /// A file's name as the study has to give it, in quotes.
    fn path(&self, name: &str) -> String {
        if self.is_elsewhere
            && !store::is_catalogued(name)
            && let Ok(absolute) = std::path::absolute(name)
        {
            return quoted(&absolute.display().to_string());
        }
        quoted(name)
    }

    fn open(&self, table: &str, context: &Context) -> Result<Reader> {
        let wanted = self.measurand.as_slice();
        context.files.table(table, context.tables, wanted)
    }

    fn columns(&self, table: &str, context: &mut Context) -> Result<Vec<Column>> {
        columns::numeric(self.open(table, context)?, &mut context.warnings)
    }

    /// Takes out the column that is named as the measurand, or else the last.
    fn take_measurand(&self, columns: &mut Vec<Column>) -> Result<Column> {
        let position = match self.measurand {
            Some(wanted) => columns.iter().position(|column| column.name == wanted),
            None => columns.len().checked_sub(1),
        };
        match position {
            Some(position) if columns.len() > 1 => Ok(columns.remove(position)),
            _ => Err(error!(
                "an audit needs inputs and the measurand among the columns of numbers, \
                 which are {}",
                listed(columns::names(columns))
            )),
        }
    }

    /// The section for the model in `file`. `columns` name its inputs if it does not.
    fn imported(
        &self,
        file: &str,
        columns: Option<Vec<String>>,
        context: &Context,
    ) -> Result<ModelSection> {
        if Path::new(file).extension() == Some("mlgum".as_ref()) {
            let saved = CalibratedModel::read(&context.files, file)?;
            return Ok(ModelSection {
                settings: format!("saved = {}", self.path(file)),
                inputs: saved.inputs().to_vec(),
            });
        }
        let (width, own_names) = onnx::signature(&context.files, file)?;
        // The exporter may have respelt the columns' names.
        let as_column = |name: String| {
            let mut known = columns.iter().flatten();
            let column = known.find(|column| plain_name(column) == plain_name(&name));
            column.cloned().unwrap_or(name)
        };
        let own_names = own_names.map(|names| names.into_iter().map(as_column).collect());
        let numbered = || (1..=width).map(|i| format!("x{i}")).collect();
        let inputs = own_names.or(columns).unwrap_or_else(numbered);
        if inputs.len() != width {
            bail!(
                "{file} takes {}, and the table offers {}; give a table with just the model's \
                 inputs and the reference",
                counted(width, "input"),
                listed(&inputs)
            );
        }
        let settings = format!(
            "onnx = {}\n\
             # Check that this is the order in which the model was trained.\n\
             inputs = {}",
            self.path(file),
            list(&inputs)
        );
        Ok(ModelSection { settings, inputs })
    }
}
