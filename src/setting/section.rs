//! Typed access to a study's settings. Every refusal names the file and the line.

use super::{AnyKey, Declared, Key, Node, Number, Setting, Type, Value, distinct};
use crate::error::{excerpt, listed, suggestion};
use crate::quantity::Size;
use crate::quantity::rounding::number;
use crate::{Error, ErrorKind, Result};
use std::ops::RangeInclusive;

/// One setting.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    pub file: &'a str,
    pub key: &'a str,
    pub node: &'a Node,
}

impl<'a> Entry<'a> {
    pub fn is(self, key: &dyn Declared) -> bool {
        self.key == key.name()
    }

    pub fn place(self) -> String {
        // Settings that were passed from code have no line.
        if self.node.line == 0 {
            self.file.into()
        } else {
            format!("{}:{}", self.file, self.node.line)
        }
    }

    pub fn error(self, cause: impl Into<String>) -> Error {
        Error::new(cause)
            .at(self.place())
            .of_kind(ErrorKind::Setting)
    }

    pub fn must_be(self, wanted: &str) -> Error {
        let found = match &self.node.value {
            Value::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Value::Integer(n) => n.to_string(),
            Value::Float(n) => number(*n),
            Value::Boolean(b) => b.to_string(),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".into(),
        };
        self.error(format!("`{}` must be {wanted}, not {found}", self.key))
    }

    pub fn number_if(self, wanted: &str, allowed: impl Fn(f64) -> bool) -> Result<f64> {
        let value = match &self.node.value {
            Value::Integer(n) => Some(*n as f64),
            Value::Float(n) => Some(*n),
            Value::Text(text) if text == "inf" => Some(f64::INFINITY),
            _ => None,
        };
        value
            .filter(|&n| allowed(n))
            .ok_or_else(|| self.must_be(wanted))
    }

    pub fn number(self) -> Result<f64> {
        Number::FINITE.read(self)
    }

    pub fn count(self, range: RangeInclusive<usize>) -> Result<usize> {
        let wanted = format!("a whole number from {} to {}", range.start(), range.end());
        let is_allowed = |n: f64| n.fract() == 0.0 && n >= 0.0 && range.contains(&(n as usize));
        Ok(self.number_if(&wanted, is_allowed)? as usize)
    }

    pub fn boolean(self) -> Result<bool> {
        if let Value::Boolean(b) = self.node.value {
            Ok(b)
        } else {
            Err(self.must_be("true or false"))
        }
    }

    pub fn as_text(self) -> Option<&'a str> {
        if let Value::Text(text) = &self.node.value {
            Some(text)
        } else {
            None
        }
    }

    pub fn text(self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.must_be("text in quotes"))
    }

    pub fn is_table(self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }

    /// The items of a list. Any other value is a list of one.
    pub fn items(self) -> impl Iterator<Item = Self> {
        let nodes = if let Value::List(items) = &self.node.value {
            items
        } else {
            std::slice::from_ref(self.node)
        };
        nodes.iter().map(move |node| Self { node, ..self })
    }

    /// A list of names, none of them twice.
    pub fn names(self) -> Result<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for item in self.items() {
            let name = item.text()?;
            if names.iter().any(|known| known == name) {
                return Err(item.error(format!("`{}` has `{name}` twice; keep one", self.key)));
            }
            names.push(name.into());
        }
        Ok(names)
    }

    /// Case, hyphens, underscores and spaces make no difference.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        let loose = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
        if let Some(&(_, choice)) = choices.iter().find(|(name, _)| loose(name) == loose(text)) {
            return Ok(choice);
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| name).collect();
        Err(self.error(format!(
            "`{}` cannot be \"{}\"; {}",
            self.key,
            excerpt(text),
            suggestion(text, &names)
        )))
    }

    /// A size in `unit`, or relative to the value.
    pub fn size(self, unit: &str) -> Result<Size> {
        let size = match self.as_text() {
            Some(text) => self.worded_size(text, unit)?,
            None => Size::Absolute(self.number()?),
        };
        if size.is_negative() {
            return Err(self.error(format!(
                "`{}` is negative, which an uncertainty or limit cannot be; give its magnitude",
                self.key
            )));
        }
        Ok(size)
    }

    fn worded_size(self, text: &str, unit: &str) -> Result<Size> {
        let wanted = "a number, or a size such as \"2 mV\", \"0.5 %\" or \"0.5 % + 2 mV\"";
        let size = Size::parse(text, unit).ok_or_else(|| self.must_be(wanted))?;
        size.map_err(|e| self.error(format!("`{}` is \"{}\": {e}", self.key, excerpt(text))))
    }

    /// The settings of a table whose keys are the user's own names.
    pub fn entries(self) -> Result<impl Iterator<Item = Self>> {
        if !self.is_table() {
            return Err(self.must_be("a table"));
        }
        let entries = self.node.entries().iter();
        Ok(entries.map(move |(key, node)| Self { key, node, ..self }))
    }

    /// The table that this entry is, with the keys that the declaration of `key` gives it.
    pub fn open(self, title: impl Into<String>, key: &dyn Declared) -> Result<Section<'a>> {
        self.section(title, &key.shape().keys())
    }

    /// A table that may hold only the `known` keys. `title` names it in messages.
    pub fn section(self, title: impl Into<String>, known: &[AnyKey]) -> Result<Section<'a>> {
        let title = title.into();
        let known: Vec<_> = distinct(known.iter().copied())
            .iter()
            .map(|key| key.name())
            .collect();
        if let Some(unknown) = self.entries()?.find(|entry| !known.contains(&entry.key)) {
            return Err(unknown.error(format!(
                "{title} has `{}`; {}",
                excerpt(unknown.key),
                suggestion(unknown.key, &known)
            )));
        }
        Ok(Section {
            title,
            table: self,
            is_present: true,
        })
    }
}

/// A table of settings, which may be absent from the file.
#[derive(Debug, Clone)]
pub struct Section<'a> {
    pub title: String,
    pub table: Entry<'a>,
    pub is_present: bool,
}

impl<'a> Section<'a> {
    /// The same section with other content.
    pub fn with_node(&self, node: &'a Node) -> Self {
        Self {
            table: Entry { node, ..self.table },
            ..self.clone()
        }
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::new(cause)
            .at(self.place())
            .of_kind(ErrorKind::Setting)
    }

    pub fn place(&self) -> String {
        if self.is_present && !self.table.key.is_empty() {
            self.table.place()
        } else {
            self.table.file.into()
        }
    }

    pub fn get(&self, key: &dyn Declared) -> Option<Entry<'a>> {
        let mut entries = self.table.entries().ok()?;
        entries.find(|entry| self.is_present && entry.is(key))
    }

    pub fn has(&self, key: &dyn Declared) -> bool {
        self.get(key).is_some()
    }

    /// The entry of a key that must be given. `what` says what it is for.
    pub fn require(&self, key: &dyn Declared, what: &str) -> Result<Entry<'a>> {
        let missing = || self.error(format!("{} needs `{}`, {what}", self.title, key.name()));
        self.get(key).ok_or_else(missing)
    }

    /// The value of a key that must be given.
    pub fn need<T>(&self, key: &Key<T>, what: &str) -> Result<T> {
        key.of(self.require(key, what)?)
    }

    /// The value of a key: its default when it is absent, or `None` if it has no default.
    pub fn read<S: Setting>(&self, key: &S) -> Result<S::Output> {
        key.value(self.get(key))
    }

    /// An optional text; empty when absent.
    pub fn text(&self, key: &Key<String>) -> Result<String> {
        Ok(self.read(key)?.unwrap_or_default())
    }

    /// An optional size in `unit`, or relative to the value.
    pub fn size(&self, key: &dyn Declared, unit: &str) -> Result<Option<Size>> {
        self.get(key).map(|entry| entry.size(unit)).transpose()
    }

    /// The items of an optional list.
    pub fn items(&self, key: &dyn Declared) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.get(key).into_iter().flat_map(Entry::items)
    }

    /// The entries of an optional table of the user's names.
    pub fn entries(&self, key: &dyn Declared) -> Result<Vec<Entry<'a>>> {
        match self.get(key) {
            Some(table) => Ok(table.entries()?.collect()),
            None => Ok(Vec::new()),
        }
    }

    /// The table under `key`, with the keys of its declaration.
    pub fn open(&self, key: &dyn Declared) -> Result<Self> {
        self.section(key, &key.shape().keys())
    }

    /// The table under `key`, for a job that knows only some of its keys.
    pub fn section(&self, key: &dyn Declared, known: &[AnyKey]) -> Result<Self> {
        let title = format!("[{}]", key.name());
        match self.get(key) {
            Some(entry) => entry.section(title, known),
            None => Ok(Self {
                title,
                table: self.table,
                is_present: false,
            }),
        }
    }

    /// Whichever of several settings that exclude each other is given.
    pub fn one_of(&self, keys: &[AnyKey]) -> Result<Option<Entry<'a>>> {
        let mut given: Vec<_> = keys.iter().filter_map(|&key| self.get(key)).collect();
        given.sort_by_key(|entry| (entry.node.depth, entry.node.line));
        match given[..] {
            [first, second, ..] if first.node.depth == second.node.depth => {
                Err(second.error(format!(
                    "{} has both `{}` and `{}`; keep one of them",
                    self.title, first.key, second.key
                )))
            }
            _ => Ok(given.first().copied()),
        }
    }

    pub fn require_one_of(&self, keys: &[AnyKey]) -> Result<Entry<'a>> {
        let names = keys.iter().map(|key| key.name());
        self.one_of(keys)?
            .ok_or_else(|| self.error(format!("{} needs one of {}", self.title, listed(names))))
    }

    /// Refuses sections that belong to another command than `command`.
    pub fn refuse(&self, keys: &[AnyKey], command: &str) -> Result<()> {
        match keys.iter().find_map(|&key| self.get(key)) {
            Some(foreign) => Err(foreign.error(format!(
                "`mlgum {command}` has no use for [{}]; remove it, or run the command that the \
                 study was written for",
                foreign.key
            ))),
            None => Ok(()),
        }
    }

    /// Refuses settings that would have no effect beside `cause`, unless they are only inherited
    /// from below it.
    pub fn forbid(&self, keys: &[AnyKey], cause: Entry, why: &str) -> Result<()> {
        let mut given = keys.iter().filter_map(|&key| self.get(key));
        match given.find(|entry| entry.node.depth <= cause.node.depth) {
            Some(entry) => Err(entry.error(format!(
                "{} has `{}`, which {why}; remove it",
                self.title, entry.key
            ))),
            None => Ok(()),
        }
    }
}
