//! The declaration of a key: its name, help, type, range and default.

use super::{Entry, Shape, Type};
use crate::Result;
use serde_json::Value as Json;
use std::fmt;

/// Declares keys, and a constant that lists them in the order in which messages offer them.
///
/// ```text
/// keys! {
///     pub KEYS:
///     /// The help, which editors show
///     WIDTH: f64 = "level_width", Number::POSITIVE;
///     /// With a default
///     FOLDS: usize = "folds", Count::between(2, 100), default 5;
///     /// With no type, for what its section's module reads by itself
///     TARGET = "target", Magnitude;
/// }
/// ```
///
/// `section.read(&WIDTH)?` is then an `Option<f64>`, and `section.read(&FOLDS)?` a `usize`.
macro_rules! keys {
    (
        $(#[$about:meta])* $list_visibility:vis $list:ident:
        $(
            $(#[doc = $help:literal])+
            $visibility:vis $key:ident $(: $value:ty)? = $name:literal, $shape:expr
            $(, default $default:expr)?;
        )+
    ) => {
        $(#[$about])*
        $list_visibility const $list: $crate::setting::Keys = &[$(&$key),+];
        $($crate::setting::keys!(
            @one $visibility $key, $name, concat!($($help),+), $shape $(, $value)? $(; $default)?
        );)+
    };
    (@one $visibility:vis $key:ident, $name:literal, $help:expr, $shape:expr) => {
        $visibility const $key: $crate::setting::Untyped =
            $crate::setting::Untyped { name: $name, help: $help, shape: &$shape };
    };
    (@one $visibility:vis $key:ident, $name:literal, $help:expr, $shape:expr, $value:ty) => {
        $visibility const $key: $crate::setting::Key<$value> =
            $crate::setting::Key { name: $name, help: $help, shape: &$shape };
    };
    (
        @one $visibility:vis $key:ident, $name:literal, $help:expr, $shape:expr, $value:ty;
        $default:expr
    ) => {
        $visibility const $key: $crate::setting::Defaulted<$value> = $crate::setting::Defaulted {
            key: $crate::setting::Key { name: $name, help: $help, shape: &$shape },
            default: || $default,
        };
    };
}
pub(crate) use keys;

/// What every key has, whatever the type of its value.
pub trait Declared {
    fn name(&self) -> &'static str;
    fn help(&self) -> &'static str;
    fn shape(&self) -> &'static dyn Shape;

    /// The default as a study would write it.
    fn written_default(&self) -> Option<Json> {
        None
    }
}

impl fmt::Debug for dyn Declared + '_ {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

pub type AnyKey = &'static dyn Declared;
pub type Keys = &'static [AnyKey];

/// The first key of each name.
pub fn distinct(keys: impl IntoIterator<Item = AnyKey>) -> Vec<AnyKey> {
    let mut found: Vec<AnyKey> = Vec::new();
    for key in keys {
        if found.iter().all(|known| known.name() != key.name()) {
            found.push(key);
        }
    }
    found
}

/// A key that gives a typed value.
pub trait Setting: Declared {
    type Output;

    /// The value, from the entry if the study has one.
    fn value(&self, entry: Option<Entry>) -> Result<Self::Output>;
}

/// A key whose value is a table, or can be read only with more than its own entry at hand.
#[derive(Debug)]
pub struct Untyped {
    pub name: &'static str,
    pub help: &'static str,
    pub shape: &'static dyn Shape,
}

impl Declared for Untyped {
    fn name(&self) -> &'static str {
        self.name
    }

    fn help(&self) -> &'static str {
        self.help
    }

    fn shape(&self) -> &'static dyn Shape {
        self.shape
    }
}

/// A key without a default.
#[derive(Debug)]
pub struct Key<T: 'static> {
    pub name: &'static str,
    pub help: &'static str,
    pub shape: &'static dyn Type<T>,
}

impl<T> Key<T> {
    /// The value of an entry, checked against the key's type and range.
    pub fn of(&self, entry: Entry) -> Result<T> {
        self.shape.read(entry)
    }
}

impl<T> Declared for Key<T> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn help(&self) -> &'static str {
        self.help
    }

    fn shape(&self) -> &'static dyn Shape {
        self.shape
    }
}

impl<T> Setting for Key<T> {
    type Output = Option<T>;

    fn value(&self, entry: Option<Entry>) -> Result<Option<T>> {
        entry.map(|entry| self.of(entry)).transpose()
    }
}

/// A key with a default.
#[derive(Debug)]
pub struct Defaulted<T: 'static> {
    pub key: Key<T>,
    pub default: fn() -> T,
}

impl<T> Declared for Defaulted<T> {
    fn name(&self) -> &'static str {
        self.key.name
    }

    fn help(&self) -> &'static str {
        self.key.help
    }

    fn shape(&self) -> &'static dyn Shape {
        self.key.shape
    }

    fn written_default(&self) -> Option<Json> {
        self.key.shape.written(&(self.default)())
    }
}

impl<T> Setting for Defaulted<T> {
    type Output = T;

    fn value(&self, entry: Option<Entry>) -> Result<T> {
        Ok(self.key.value(entry)?.unwrap_or_else(self.default))
    }
}
