//! How a setting is declared and read.
//!
//! A key is declared once, with [`keys!`]. The check for unknown keys, the typed value with its
//! range and default, and the JSON Schema all come from that declaration.

mod document;
mod key;
pub mod schema;
mod section;
mod types;

pub use document::{Node, Value};
pub(crate) use key::keys;
pub use key::{AnyKey, Declared, Defaulted, Key, Keys, Setting, Untyped, distinct};
pub use section::{Entry, Section};
pub use types::{
    Choice, Count, Flag, List, Magnitude, Names, Number, OneOrMore, Shape, Structure, Text, Type,
};
