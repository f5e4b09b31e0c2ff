//! Reads a model's inputs from a row: quantities, categories, and cells that lack their value.

use super::Reader;
use super::cells::lacks_label;
use crate::Result;
use crate::error::excerpt;
use crate::files::probabilities::labels::canonical;
use crate::files::table::number::is_numeric;
use crate::files::table::{Cell, Row};
use crate::model::Model;
use crate::quantity::Categories;
use crate::quantity::category::UNSEEN;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

/// Each category of a trained model is one more column to learn from.
pub const MOST_CATEGORIES: usize = 100;

/// What one input's column holds.
#[derive(Debug, Clone)]
pub enum InputKind {
    Quantity,
    /// Categories if it has text and no number, and otherwise a quantity.
    Detected,
    /// Categories, even if they are written as numbers.
    Declared,
    /// These categories, and perhaps unseen ones.
    Known(Vec<String>),
}

/// Whether a model has a value for a row of inputs in which NaN marks those that are missing.
pub type MissingRule = Arc<dyn Fn(&[f64]) -> bool + Send + Sync>;

/// What a model takes as its inputs. By default they are quantities, and none may be missing.
#[derive(Clone, Default)]
pub struct InputKinds {
    /// In the order of the inputs. Those beyond its end are quantities.
    pub kinds: Vec<InputKind>,
    pub accepts_missing: Option<MissingRule>,
}

impl fmt::Debug for InputKinds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.kinds).finish()
    }
}

impl InputKinds {
    /// Those of one row, for a model that also sees `lags` rows before it.
    pub fn of_model(model: &Arc<dyn Model>, lags: usize) -> Self {
        let width = model.inputs().len() / (lags + 1);
        let categories = (0..width).map(|input| model.categories(input).to_vec());
        let model = model.clone();
        let kinds = Self {
            kinds: Vec::new(),
            accepts_missing: Some(Arc::new(move |row| {
                model.accepts_missing(&row.repeat(lags + 1))
            })),
        };
        kinds.settled(&categories.collect(), width)
    }

    /// For a further table of the `width` inputs that turned out to have these `categories`.
    pub fn settled(&self, categories: &Categories, width: usize) -> Self {
        let kind = |input| match categories.of(input) {
            [] => InputKind::Quantity,
            known => InputKind::Known(known.to_vec()),
        };
        Self {
            kinds: (0..width).map(kind).collect(),
            accepts_missing: self.accepts_missing.clone(),
        }
    }
}

/// The categories of one column so far. Those that the model knows come first.
#[derive(Debug, Default)]
struct Codebook {
    names: Vec<String>,
    /// By name, and by the name's one spelling.
    places: HashMap<String, usize>,
    /// Whether the column settles the categories itself.
    is_open: bool,
    refuses_numbers: bool,
}

impl Codebook {
    fn of(names: &[String]) -> Self {
        let mut places = HashMap::new();
        for (place, name) in names.iter().enumerate() {
            places.entry(canonical(name)).or_insert(place);
        }
        places.extend(names.iter().map(|name| name.trim().to_string()).zip(0..));
        Self {
            names: names.to_vec(),
            places,
            ..Self::default()
        }
    }

    fn find(&self, text: &str) -> Option<usize> {
        let found = self.places.get(text);
        found.or_else(|| self.places.get(&canonical(text))).copied()
    }

    fn add(&mut self, text: &str) -> usize {
        let name = canonical(text);
        self.places.insert(name.clone(), self.names.len());
        self.names.push(name);
        self.names.len() - 1
    }
}

/// The columns of a model's inputs in one table.
#[derive(Debug, Default)]
pub struct InputCells {
    pub columns: Vec<usize>,
    /// None for a quantity.
    codebooks: Vec<Option<Codebook>>,
    kinds: InputKinds,
    /// Whether an unseen category gets a code of its own, so that a message can name it.
    names_the_unseen: bool,
    /// The inputs that the model was found to do without, and the sets of them that it refused.
    optional: HashSet<usize>,
    refused: HashSet<Vec<usize>>,
}

impl InputCells {
    pub fn new(reader: &Reader, columns: &[usize], kinds: &InputKinds) -> Self {
        let open = |refuses_numbers| Codebook {
            is_open: true,
            refuses_numbers,
            ..Codebook::default()
        };
        let codebook = |(input, &column): (usize, &usize)| match kinds.kinds.get(input)? {
            InputKind::Quantity => None,
            InputKind::Detected => reader.holds_categories(column).then(|| open(true)),
            InputKind::Declared => Some(open(false)),
            InputKind::Known(names) => Some(Codebook::of(names)),
        };
        Self {
            columns: columns.to_vec(),
            codebooks: columns.iter().enumerate().map(codebook).collect(),
            kinds: kinds.clone(),
            names_the_unseen: true,
            ..Self::default()
        }
    }

    /// Gives every unseen category the code [`UNSEEN`], and so needs no memory for them.
    pub fn streaming(self) -> Self {
        Self {
            names_the_unseen: false,
            ..self
        }
    }

    /// What the codes that were read stand for.
    pub fn categories(&self) -> Categories {
        let names = |book: &Option<Codebook>| book.as_ref().map(|book| book.names.clone());
        let all = self.codebooks.iter().map(names);
        all.map(Option::unwrap_or_default).collect()
    }

    pub fn is_category(&self, input: usize) -> bool {
        self.codebooks.get(input).is_some_and(Option::is_some)
    }

    pub fn columns_of_quantities(&self) -> Vec<usize> {
        let inputs = (0..self.columns.len()).filter(|&input| !self.is_category(input));
        inputs.map(|input| self.columns[input]).collect()
    }

    /// Replaces `values` by those of this row. A missing input is NaN if the model takes that.
    pub fn read(&mut self, reader: &Reader, row: &Row, values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        let mut missing = Vec::new();
        for input in 0..self.columns.len() {
            let value = if self.is_category(input) {
                self.category(reader, row, input)?
            } else {
                self.quantity(reader, row, input)?
            };
            if value.is_none() {
                missing.push(input);
            }
            values.push(value.unwrap_or(f64::NAN));
        }
        match missing.first() {
            Some(_) if self.accepts(&missing, values) => Ok(()),
            Some(&first) => {
                let needed = missing.iter().find(|input| !self.optional.contains(input));
                self.require(reader, row, *needed.unwrap_or(&first))
            }
            None => Ok(()),
        }
    }

    fn quantity(&self, reader: &Reader, row: &Row, input: usize) -> Result<Option<f64>> {
        let column = self.columns[input];
        match reader.number(row, column) {
            Ok(value) => Ok(Some(value)),
            // The user's codes leave a row out, whatever the model takes.
            Err(fault) if reader.is_coded(row, column) => Err(fault),
            Err(_) if row.get(column).is_missing() => Ok(None),
            Err(fault) if reader.is_mostly_text(column) => {
                Err(fault.advising(match self.kinds.kinds.get(input) {
                    Some(InputKind::Detected) => MIXED_COLUMN,
                    _ => "the model takes a quantity here, and no categories",
                }))
            }
            Err(fault) => Err(fault),
        }
    }

    fn category(&mut self, reader: &Reader, row: &Row, input: usize) -> Result<Option<f64>> {
        let column = self.columns[input];
        let cell = row.get(column);
        let text = cell.text();
        let fault = |cause: &str| {
            let cause = format!("\"{}\" {cause}", excerpt(&text));
            Err(reader.fault(row, column, cause))
        };
        if reader.is_coded(row, column) {
            return fault("marks a missing value");
        }
        let Some(book) = &mut self.codebooks[input] else {
            return Ok(None);
        };
        if let Some(place) = book.find(&text) {
            return Ok(Some(place as f64));
        }
        if lacks_label(cell) {
            return Ok(None);
        }
        if book.refuses_numbers && is_numeric(cell) {
            return fault(&format!("is a number among texts; {MIXED_COLUMN}"));
        }
        let is_named = book.is_open || self.names_the_unseen;
        Ok(Some(if is_named {
            book.add(&text) as f64
        } else {
            UNSEEN
        }))
    }

    /// Whether the model takes a row that lacks these inputs. It is asked once about each.
    fn accepts(&mut self, missing: &[usize], values: &[f64]) -> bool {
        let Some(rule) = &self.kinds.accepts_missing else {
            return false;
        };
        // A row without any input is no reading.
        if missing.len() == values.len() || self.refused.contains(missing) {
            return false;
        }
        if missing.iter().all(|input| self.optional.contains(input)) {
            return true;
        }
        // The first category stands in for each, since the model has no value for an unseen one.
        let stand_in = |(input, &value): (usize, &f64)| {
            let is_given_category = self.is_category(input) && !value.is_nan();
            if is_given_category { 0.0 } else { value }
        };
        let is_accepted = rule(&values.iter().enumerate().map(stand_in).collect::<Vec<_>>());
        if is_accepted {
            self.optional.extend(missing);
        } else {
            self.refused.insert(missing.to_vec());
        }
        is_accepted
    }

    /// The error for an input that is missing and needed.
    fn require(&self, reader: &Reader, row: &Row, input: usize) -> Result<()> {
        let column = self.columns[input];
        if self.is_category(input) {
            let cause = "the cell is empty or marked as missing, and a category is needed";
            return Err(reader.fault(row, column, cause));
        }
        reader.number(row, column).map(drop)
    }

    /// Refuses a column that has turned out to have no categories, or too many.
    pub fn check_categories(&self, reader: &Reader) -> Result<()> {
        for (book, &column) in self.codebooks.iter().zip(&self.columns) {
            let Some(book) = book.as_ref().filter(|book| book.is_open) else {
                continue;
            };
            let cause = match &book.names[..] {
                [] => "has no value in any row; leave it out of the inputs".into(),
                names @ [first, ..] if names.len() > MOST_CATEGORIES => format!(
                    "holds {} different texts, such as \"{}\", and an input can have at most \
                     {MOST_CATEGORIES} categories; leave it out of the inputs, or write its \
                     numbers without text",
                    names.len(),
                    excerpt(first)
                ),
                _ => continue,
            };
            let fault =
                crate::error::error!(Data: "the column `{}` {cause}", reader.names()[column]);
            return Err(fault.at(reader.name()));
        }
        Ok(())
    }
}

const MIXED_COLUMN: &str = "if the column holds categories, list it under `categories`";

impl Reader {
    /// The cells of a column in the first rows, as far as they have a value.
    fn sampled_cells(&self, column: usize) -> impl Iterator<Item = Cell<'_>> {
        let rows = self
            .sampled()
            .filter(move |row| !self.is_coded(row, column));
        let cells = rows.map(move |row| row.get(column));
        cells.filter(|cell| !cell.is_missing())
    }

    /// Whether the first rows have text in this column, and not one number. A column of numbers
    /// with mistakes in it, however many, is thus never taken for categories.
    pub fn holds_categories(&self, column: usize) -> bool {
        self.sampled_cells(column).next().is_some() && !self.sampled_cells(column).any(is_numeric)
    }

    fn is_mostly_text(&self, column: usize) -> bool {
        let numbers = self.sampled_cells(column).filter(|&cell| is_numeric(cell));
        2 * numbers.count() < self.sampled_cells(column).count()
    }
}
