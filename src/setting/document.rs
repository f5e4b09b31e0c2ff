//! A study file as a tree of values that remember their lines.

use crate::Result;
use crate::error::error;
use serde::Serialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Value {
    Text(String),
    Integer(i64),
    Float(#[serde(serialize_with = "crate::quantity::json::serialize")] f64),
    Boolean(bool),
    List(Vec<Node>),
    Table(#[serde(serialize_with = "crate::quantity::json::named")] Vec<(String, Node)>),
}

#[derive(Debug, Clone, Serialize)]
#[serde(transparent)]
pub struct Node {
    #[serde(skip)]
    pub line: usize,
    /// How many overlays lie above the value. Of settings that exclude each other, the
    /// uppermost holds, so a stage can replace `data` by `simulate`.
    #[serde(skip)]
    pub depth: usize,
    pub value: Value,
}

impl Node {
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let breaks: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |offset: usize| breaks.partition_point(|&at| at < offset) + 1;
        let root = DeTable::parse(text).map_err(|fault| {
            let line = fault.span().map_or(1, |span| line_of(span.start));
            let source = text.lines().nth(line - 1).unwrap_or_default();
            let message = fault.message().trim().replace('\n', "; ");
            error!("this is not valid TOML: {message}")
                .advising(hint(source, &message))
                .at(format!("{file}:{line}"))
        })?;
        let table = Spanned::new(0..0, DeValue::Table(root.into_inner()));
        convert(&table, &line_of, file)
    }

    /// Nulls are left out.
    pub fn of_json(json: &serde_json::Value) -> Option<Self> {
        use serde_json::Value as Json;
        let value = match json {
            Json::Null => return None,
            Json::Bool(b) => Value::Boolean(*b),
            Json::Number(n) => n
                .as_i64()
                .map(Value::Integer)
                .or(n.as_f64().map(Value::Float))?,
            Json::String(text) => Value::Text(text.clone()),
            Json::Array(items) => {
                Value::List(items.iter().map(Self::of_json).collect::<Option<_>>()?)
            }
            Json::Object(entries) => Value::Table(
                entries
                    .iter()
                    .filter_map(|(key, item)| Some((key.clone(), Self::of_json(item)?)))
                    .collect(),
            ),
        };
        Some(Self {
            line: 0,
            depth: 0,
            value,
        })
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Value::Table(entries) = &self.value {
            entries
        } else {
            &[]
        }
    }

    /// This table with `top` laid over it, key by key and table by table.
    pub fn overlaid(&self, top: &Self) -> Self {
        let mut merged = self.clone();
        merged.mark_inherited();
        merged.merge(top);
        merged
    }

    fn mark_inherited(&mut self) {
        self.depth += 1;
        if let Value::Table(entries) = &mut self.value {
            entries
                .iter_mut()
                .for_each(|(_, node)| node.mark_inherited());
        }
    }

    fn merge(&mut self, top: &Self) {
        let (Value::Table(entries), Value::Table(above)) = (&mut self.value, &top.value) else {
            return self.clone_from(top);
        };
        self.line = top.line;
        self.depth = top.depth;
        for (key, node) in above {
            match entries.iter_mut().find(|(known, _)| known == key) {
                Some((_, below)) => below.merge(node),
                None => entries.push((key.clone(), node.clone())),
            }
        }
    }

    /// A value that stands in for this one, at the same line.
    pub fn with_value(&self, value: Value) -> Self {
        Self {
            line: self.line,
            depth: self.depth,
            value,
        }
    }
}

/// The likely slip behind a line that does not parse.
fn hint(line: &str, message: &str) -> &'static str {
    let has_decimal_comma = line
        .as_bytes()
        .array_windows()
        .any(|[before, mark, after]| {
            before.is_ascii_digit() && *mark == b',' && after.is_ascii_digit()
        });
    if message.contains("duplicate") {
        "keep one of the two"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes"
    } else if line.contains(['−', '–', '\u{a0}']) {
        "use a plain minus and plain spaces"
    } else if line.contains('\\') {
        "write paths with `/`, or in 'single quotes'"
    } else if has_decimal_comma && !line.contains('[') {
        "numbers take a decimal point"
    } else if !line.is_ascii() || line.contains('%') {
        "put text, percentages and names that are not ASCII in quotes"
    } else {
        "settings are `key = value`, with text in quotes and lists in brackets"
    }
}

fn convert(
    spanned: &Spanned<DeValue>,
    line_of: &dyn Fn(usize) -> usize,
    file: &str,
) -> Result<Node> {
    let line = line_of(spanned.span().start);
    let too_large = || {
        error!("the number is too large; write it with an exponent").at(format!("{file}:{line}"))
    };
    let value = match spanned.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(n) => {
            Value::Integer(i64::from_str_radix(n.as_str(), n.radix()).map_err(|_| too_large())?)
        }
        DeValue::Float(n) => Value::Float(n.as_str().parse().map_err(|_| too_large())?),
        DeValue::Boolean(b) => Value::Boolean(*b),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Array(items) => Value::List(
            items
                .iter()
                .map(|item| convert(item, line_of, file))
                .collect::<Result<_>>()?,
        ),
        DeValue::Table(table) => Value::Table(
            table
                .iter()
                .map(|(key, item)| Ok((key.get_ref().to_string(), convert(item, line_of, file)?)))
                .collect::<Result<_>>()?,
        ),
    };
    Ok(Node {
        line,
        depth: 0,
        value,
    })
}
