//! Settings as a study would write them. The builders only fill these in; the study's reader
//! checks them, so that a study has the same rules and messages wherever it comes from.

use super::size::{Size, Stated};
use super::{CorrectionMethod, DateOrder, Decimal, ErrorModelKind, SetKind, Statistic, Weighting};
use crate::{Sampling, Table};
use serde_json::Value as Json;
use std::path::Path;

/// The value of a key.
#[derive(Debug, Clone)]
pub enum Written {
    Plain(Json),
    List(Vec<Written>),
    Section(Keys),
    Data(Table),
}

/// The keys of one section, in the order in which they were set.
#[derive(Debug, Clone, Default)]
pub struct Keys(Vec<(String, Written)>);

impl Keys {
    pub fn of(key: &str, value: impl Into<Written>) -> Self {
        Self::default().with(key, value)
    }

    /// Sets a key, in place of any value that it had.
    pub fn with(mut self, key: &str, value: impl Into<Written>) -> Self {
        match self.0.iter_mut().find(|(known, _)| known == key) {
            Some((_, earlier)) => *earlier = value.into(),
            None => self.0.push((key.into(), value.into())),
        }
        self
    }

    /// Sets each of `other`'s keys.
    pub fn with_all(self, Self(other): Self) -> Self {
        let set = |keys: Self, (key, value): (String, Written)| keys.with(&key, value);
        other.into_iter().fold(self, set)
    }

    /// Sets a key in the section under `key`.
    pub fn with_entry(self, key: &str, name: &str, value: impl Into<Written>) -> Self {
        let section = match self.get(key) {
            Some(Written::Section(section)) => section.clone(),
            _ => Self::default(),
        };
        self.with(key, section.with(name, value))
    }

    /// Adds to the list under `key`.
    pub fn with_item(self, key: &str, item: impl Into<Written>) -> Self {
        let mut items = match self.get(key) {
            Some(Written::List(items)) => items.clone(),
            _ => Vec::new(),
        };
        items.push(item.into());
        self.with(key, Written::List(items))
    }

    fn get(&self, key: &str) -> Option<&Written> {
        let (_, value) = self.0.iter().find(|(known, _)| known == key)?;
        Some(value)
    }
}

impl Written {
    /// The value at `place`, such as `tests.2.data`. A table in memory is named by its place, and
    /// moved to `tables`.
    pub fn into_json(self, place: &str, tables: &mut Vec<(String, Table)>) -> Json {
        let below = |key: &str| match place {
            "" => key.to_string(),
            _ => format!("{place}.{key}"),
        };
        match self {
            Self::Plain(json) => json,
            Self::List(items) => items
                .into_iter()
                .zip(1..)
                .map(|(item, number)| item.into_json(&below(&format!("{number}")), tables))
                .collect(),
            Self::Section(Keys(entries)) => entries
                .into_iter()
                .map(|(key, value)| (key.clone(), value.into_json(&below(&key), tables)))
                .collect(),
            Self::Data(table) => match table.file_name() {
                Some(name) => name.into(),
                None => {
                    tables.push((place.into(), table));
                    place.into()
                }
            },
        }
    }
}

/// A list of names or equations.
pub fn texts(texts: &[impl AsRef<str>]) -> Written {
    Written::List(texts.iter().map(|text| text.as_ref().into()).collect())
}

pub fn path(path: impl AsRef<Path>) -> Written {
    path.as_ref().to_string_lossy().as_ref().into()
}

macro_rules! written_from {
    ($($value:ident: $type:ty => $written:expr,)+) => {$(
        impl From<$type> for Written {
            fn from($value: $type) -> Self {
                $written
            }
        }
    )+};
}

written_from! {
    flag: bool => Self::Plain(flag.into()),
    count: usize => Self::Plain(count.into()),
    text: &str => Self::Plain(text.into()),
    keys: Keys => Self::Section(keys),
    table: Table => Self::Data(table),
    particulars: super::Particulars => Self::Plain(serde_json::json!(particulars)),
    choice: DateOrder => Self::Plain(serde_json::json!(choice)),
    choice: Sampling => Self::Plain(serde_json::json!(choice)),
    choice: CorrectionMethod => choice.name().into(),
    choice: ErrorModelKind => Self::Plain(serde_json::json!(choice)),
    choice: SetKind => Self::Plain(serde_json::json!(choice)),
    choice: Statistic => choice.name().into(),
    choice: Weighting => choice.name().into(),
    mark: Decimal => mark.symbol().to_string().as_str().into(),
}

/// JSON has no infinity and no NaN. A study reads the text "inf", and refuses the others by name.
impl From<f64> for Written {
    fn from(number: f64) -> Self {
        if number.is_finite() {
            Self::Plain(number.into())
        } else {
            Self::Plain(number.to_string().into())
        }
    }
}

impl From<Size> for Written {
    fn from(Size(stated): Size) -> Self {
        match stated {
            Stated::Absolute(number) => number.into(),
            // A bare "1 %" would be ambiguous for a quantity whose unit is %.
            Stated::Worded(text) => Self::Plain(text.into()),
        }
    }
}

impl<T: Clone + Into<Written>> From<&[T]> for Written {
    fn from(items: &[T]) -> Self {
        Self::List(items.iter().cloned().map(Into::into).collect())
    }
}

/// Declares a section's type, and a method for each of its keys:
/// `method(arguments) => "key": value;`.
macro_rules! section {
    (
        $(#[$about:meta])+
        pub struct $section:ident;
        $($methods:tt)*
    ) => {
        $(#[$about])+
        #[derive(Debug, Clone)]
        #[must_use]
        pub struct $section(pub(super) Keys);

        impl From<$section> for Written {
            fn from($section(keys): $section) -> Self {
                Self::Section(keys)
            }
        }

        impl $section {
            /// The keys that the methods set, which a test holds against the declared ones.
            #[cfg(test)]
            pub(super) const KEYS: &[&str] = section!(@keys $($methods)*);
        }

        section!(@methods $section $($methods)*);
    };
    (@keys $($(#[$doc:meta])+ $method:ident $arguments:tt => $key:literal: $value:expr;)*) => {
        &[$($key),*]
    };
    (@methods $section:ident $(
        $(#[$doc:meta])+
        $method:ident($($argument:ident: $type:ty),*) => $key:literal: $value:expr;
    )*) => {
        impl $section {$(
            $(#[$doc])+
            pub fn $method(self, $($argument: $type),*) -> Self {
                Self(self.0.with($key, $value))
            }
        )*}
    };
}

/// Declares choices that only a study has, each with its word there.
macro_rules! words {
    ($(
        $(#[$about:meta])+
        pub enum $choice:ident { $($(#[$doc:meta])+ $variant:ident = $word:literal,)+ }
    )+) => {$(
        $(#[$about])+
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice { $($(#[$doc])+ $variant,)+ }

        impl $choice {
            #[cfg(test)]
            pub(super) const WORDS: &[&str] = &[$($word),+];
        }

        impl From<$choice> for Written {
            fn from(choice: $choice) -> Self {
                match choice { $($choice::$variant => $word.into(),)+ }
            }
        }
    )+};
}

pub(super) use {section, words};
