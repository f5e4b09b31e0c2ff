//! Commented studies to start from, with names and values taken from a table or a model.

mod columns;
mod proposal;
mod roles;
pub mod text;

pub use proposal::{Proposal, Wishes};
pub use roles::{ColumnRole, Role};

use crate::Result;
use crate::error::{bail, counted, listed};
use crate::files::saved::CalibratedModel;
use crate::files::table::Reader;
use crate::files::{onnx, store};
use crate::model::plain_name;
use crate::study::context::Context;
use columns::Content;
use std::path::Path;
use text::{list, quoted};

const REGRESSOR: &str = r#"train = "auto"  # or "pls", "ridge", "gp", "boosting", "forest", "mlp", "linear", "polynomial""#;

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
    fn trained(train: &str, proposal: &Proposal) -> Self {
        let left_out = text::left_out(proposal);
        Self {
            settings: format!(
                "{train}\n{left_out}inputs = {}",
                text::input_names(proposal)
            ),
            inputs: proposal.names(Role::Input),
        }
    }
}

impl StudyOutline<'_> {
    pub fn audit(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a model is audited against reference values; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:ccpp");
        let wishes = Wishes {
            measurand: self.measurand,
            ..Wishes::default()
        };
        let proposal = Proposal::read(self.open(table, context)?, &wishes)?;
        let measurand = proposal.names(Role::Measurand).concat();
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column of numbers, `{measurand}`, is taken for the measurand; \
                 --measurand names another"
            ));
        }
        context.warnings.extend(remarks(&proposal));
        let model = match self.model {
            Some(file) => self.imported(file, Some(proposal.names(Role::Input)), context)?,
            None => ModelSection::trained(REGRESSOR, &proposal),
        };
        let rows = match self.model {
            Some(_) => text::unseen_rows(&proposal, &self.path(table), context.tables),
            None => text::split_rows(&proposal, &self.path(table), context.tables),
        };
        Ok(format!(
            include_str!("templates/audit.toml"),
            model = model.settings,
            measurand = quoted(&measurand),
            rows = rows,
            inputs = text::stated_inputs(&model.inputs, &proposal.columns, proposal.typical_row()),
        ))
    }

    pub fn classification(&self, context: &mut Context) -> Result<String> {
        if self.model.is_some() && self.table.is_none() {
            bail!("a classifier is evaluated on labelled rows; name a table of them with --table");
        }
        let table = self.table.unwrap_or("builtin:landsat");
        let mut reader = self.open(table, context)?;
        proposal::refuse_without_header(&reader, self.measurand)?;
        let named = reader.require(self.measurand.as_slice())?.pop();
        let last = reader.names().len().saturating_sub(1);
        let place = named.unwrap_or(last);
        let label = reader.names()[place].clone();
        if self.measurand.is_none() && self.table.is_some() {
            context.warnings.push(format!(
                "the last column, `{label}`, is taken for the labels; --measurand names another"
            ));
        }
        let proposal = Proposal::of_inputs(columns::read(&mut reader)?, Some(place));
        context.warnings.extend(remarks(&proposal));
        let names = proposal.names(Role::Input);
        let model = match self.model {
            Some(file) => self.imported(file, Some(names), context)?,
            None => {
                let train = r#"train = "qda"  # or "trees", "logistic", "mlp", "cnn""#;
                ModelSection::trained(train, &proposal)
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
        let columns = match self.table {
            Some(table) => columns::read(&mut self.open(table, context)?)?,
            None => Vec::new(),
        };
        let own = columns
            .iter()
            .position(|column| Some(column.name.as_str()) == self.measurand);
        let proposal = Proposal::of_inputs(columns, own);
        context.warnings.extend(remarks(&proposal));
        let quantities = proposal
            .with_role(Role::Input)
            .filter(|column| column.content() == Content::Numbers);
        let names: Vec<_> = quantities.map(|column| column.name.clone()).collect();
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
                let inputs =
                    text::stated_inputs(&model.inputs, &proposal.columns, proposal.typical_row());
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

/// What the user should know of the choice of columns.
fn remarks(proposal: &Proposal) -> Vec<String> {
    let roles = [
        (Role::Group, "taken as `group`"),
        (Role::Time, "taken as `time`"),
        (Role::LeftOut, "left out of the study"),
    ];
    let remark = |(role, what): (Role, &str)| {
        let phrases = ColumnRole::by_reason(&proposal.roles, role);
        (!phrases.is_empty()).then(|| format!("{what}: {}", phrases.join("; ")))
    };
    roles.into_iter().filter_map(remark).collect()
}
