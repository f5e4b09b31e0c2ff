//! The types that a key can have. Each reads an entry, and describes itself in JSON Schema.

use super::{AnyKey, Entry, Keys, schema};
use crate::Result;
use serde_json::{Value as Json, json};
use std::fmt::Debug;
use std::mem::discriminant;
use std::ops::Bound::{self, Excluded, Included};
use std::ops::RangeBounds;

/// What a value may look like.
pub trait Shape: Debug {
    fn schema(&self) -> Json;

    /// The keys of the table that the value is, or holds.
    fn keys(&self) -> Vec<AnyKey> {
        Vec::new()
    }

    /// Whether a search may draw values between the whole numbers.
    fn is_continuous(&self) -> bool {
        false
    }
}

/// A shape that is read as a `T`.
pub trait Type<T>: Shape {
    fn read(&self, entry: Entry) -> Result<T>;

    /// A value as a study would write it, if it can.
    fn written(&self, _value: &T) -> Option<Json> {
        None
    }
}

/// A number in a range.
#[derive(Debug)]
pub struct Number {
    pub low: Bound<f64>,
    pub high: Bound<f64>,
    /// Completes "`key` must be ...".
    pub wanted: &'static str,
}

impl Number {
    pub const FINITE: Self = Self::inside(f64::NEG_INFINITY, f64::INFINITY, "a finite number");
    pub const POSITIVE: Self = Self::inside(0.0, f64::INFINITY, "a number above 0");
    pub const FRACTION: Self = Self::inside(0.0, 1.0, "a fraction above 0 and below 1");
    pub const NOT_NEGATIVE: Self = Self {
        low: Included(0.0),
        high: Excluded(f64::INFINITY),
        wanted: "a number that is not negative",
    };

    /// With both ends.
    pub const fn between(low: f64, high: f64, wanted: &'static str) -> Self {
        Self {
            low: Included(low),
            high: Included(high),
            wanted,
        }
    }

    /// With neither end.
    pub const fn inside(low: f64, high: f64, wanted: &'static str) -> Self {
        Self {
            low: Excluded(low),
            high: Excluded(high),
            wanted,
        }
    }

    fn allows(&self, value: f64) -> bool {
        (self.low, self.high).contains(&value)
    }
}

impl Shape for Number {
    fn schema(&self) -> Json {
        let mut schema = json!({"type": "number"});
        match self.low {
            Included(low) if low.is_finite() => schema["minimum"] = low.into(),
            Excluded(low) if low.is_finite() => schema["exclusiveMinimum"] = low.into(),
            _ => {}
        }
        match self.high {
            Included(high) if high.is_finite() => schema["maximum"] = high.into(),
            Excluded(high) if high.is_finite() => schema["exclusiveMaximum"] = high.into(),
            _ => {}
        }
        if self.allows(f64::INFINITY) {
            return json!({"anyOf": [schema, {"const": "inf"}]});
        }
        schema
    }

    fn is_continuous(&self) -> bool {
        true
    }
}

impl Type<f64> for Number {
    fn read(&self, entry: Entry) -> Result<f64> {
        entry.number_if(self.wanted, |value| self.allows(value))
    }

    fn written(&self, value: &f64) -> Option<Json> {
        self.allows(*value).then(|| json!(value))
    }
}

/// A whole number in a range, with both ends.
#[derive(Debug)]
pub struct Count {
    least: usize,
    most: Option<usize>,
}

impl Count {
    pub const fn between(least: usize, most: usize) -> Self {
        Self {
            least,
            most: Some(most),
        }
    }

    /// For a key whose upper end depends on the data.
    pub const fn at_least(least: usize) -> Self {
        Self { least, most: None }
    }
}

impl Shape for Count {
    fn schema(&self) -> Json {
        let mut schema = json!({"type": "integer", "minimum": self.least});
        if let Some(most) = self.most {
            schema["maximum"] = most.into();
        }
        schema
    }
}

impl Type<usize> for Count {
    fn read(&self, entry: Entry) -> Result<usize> {
        entry.count(self.least..=self.most.unwrap_or(usize::MAX))
    }

    fn written(&self, value: &usize) -> Option<Json> {
        Some(json!(value))
    }
}

/// True or false.
#[derive(Debug)]
pub struct Flag;

impl Shape for Flag {
    fn schema(&self) -> Json {
        json!({"type": "boolean"})
    }
}

impl Type<bool> for Flag {
    fn read(&self, entry: Entry) -> Result<bool> {
        entry.boolean()
    }

    fn written(&self, value: &bool) -> Option<Json> {
        Some(json!(value))
    }
}

#[derive(Debug)]
pub struct Text;

impl Shape for Text {
    fn schema(&self) -> Json {
        json!({"type": "string"})
    }
}

impl Type<String> for Text {
    fn read(&self, entry: Entry) -> Result<String> {
        entry.text().map(String::from)
    }
}

/// One name, or a list of names with none of them twice.
#[derive(Debug)]
pub struct Names;

impl Shape for Names {
    fn schema(&self) -> Json {
        json!({"type": ["string", "array"], "items": Text.schema()})
    }
}

impl Type<Vec<String>> for Names {
    fn read(&self, entry: Entry) -> Result<Vec<String>> {
        entry.names()
    }
}

/// A variant of an enum, by its name.
#[derive(Debug)]
pub struct Choice<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Debug> Shape for Choice<T> {
    fn schema(&self) -> Json {
        let names: Vec<_> = self.0.iter().map(|(name, _)| name).collect();
        json!({"enum": names})
    }
}

impl<T: Copy + Debug> Type<T> for Choice<T> {
    fn read(&self, entry: Entry) -> Result<T> {
        entry.choice(self.0)
    }

    fn written(&self, value: &T) -> Option<Json> {
        let mut choices = self.0.iter();
        let (name, _) = choices.find(|(_, choice)| discriminant(choice) == discriminant(value))?;
        Some(json!(name))
    }
}

/// A size in a unit, or a relative one such as "0.5 %". `Section::size` reads it.
#[derive(Debug)]
pub struct Magnitude;

impl Shape for Magnitude {
    fn schema(&self) -> Json {
        json!({"type": ["number", "string"]})
    }
}

#[derive(Debug)]
pub struct List<S>(pub S);

impl<S: Shape> Shape for List<S> {
    fn schema(&self) -> Json {
        json!({"type": "array", "items": self.0.schema()})
    }

    fn keys(&self) -> Vec<AnyKey> {
        self.0.keys()
    }
}

impl<T, S: Type<T>> Type<Vec<T>> for List<S> {
    fn read(&self, entry: Entry) -> Result<Vec<T>> {
        entry.items().map(|item| self.0.read(item)).collect()
    }

    fn written(&self, values: &Vec<T>) -> Option<Json> {
        values.iter().map(|value| self.0.written(value)).collect()
    }
}

/// A list, or one item by itself.
#[derive(Debug)]
pub struct OneOrMore<S>(pub S);

impl<S: Shape> Shape for OneOrMore<S> {
    fn schema(&self) -> Json {
        let item = self.0.schema();
        json!({"anyOf": [item, {"type": "array", "items": item}]})
    }
}

impl<T, S: Type<T>> Type<Vec<T>> for OneOrMore<S> {
    fn read(&self, entry: Entry) -> Result<Vec<T>> {
        entry.items().map(|item| self.0.read(item)).collect()
    }

    fn written(&self, values: &Vec<T>) -> Option<Json> {
        values.iter().map(|value| self.0.written(value)).collect()
    }
}

/// The shapes that have no one Rust type.
#[derive(Debug)]
pub enum Structure {
    /// A table with these groups of keys.
    Table(&'static [Keys]),
    /// A table whose keys a function gathers.
    TableOf(fn() -> Vec<AnyKey>),
    /// A table whose keys are the user's own names.
    ByName(&'static dyn Shape),
    Either(&'static [&'static dyn Shape]),
    /// A list of two.
    Pair(&'static dyn Shape),
    /// One of these texts.
    Words(&'static [&'static str]),
    /// The same as a section of the study.
    Like(AnyKey),
    Anything,
}

impl Shape for Structure {
    fn schema(&self) -> Json {
        match self {
            Self::Table(_) | Self::TableOf(_) => schema::table(&self.keys()),
            Self::ByName(item) => json!({"type": "object", "additionalProperties": item.schema()}),
            Self::Either(shapes) => {
                let schemas: Vec<_> = shapes.iter().map(|shape| shape.schema()).collect();
                json!({"anyOf": schemas})
            }
            Self::Pair(item) => {
                json!({"type": "array", "items": item.schema(), "minItems": 2, "maxItems": 2})
            }
            Self::Words(words) => json!({"enum": words}),
            Self::Like(section) => schema::reference(*section),
            Self::Anything => json!({}),
        }
    }

    fn keys(&self) -> Vec<AnyKey> {
        match self {
            Self::Table(groups) => groups.concat(),
            Self::TableOf(gather) => gather(),
            Self::ByName(item) | Self::Pair(item) => item.keys(),
            Self::Either(shapes) => shapes.iter().flat_map(|shape| shape.keys()).collect(),
            Self::Like(section) => section.shape().keys(),
            Self::Words(_) | Self::Anything => Vec::new(),
        }
    }
}
