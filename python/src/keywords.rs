//! Python's keywords, and how each is handed to the method of a builder.

use mlgum::settings::{
    CorrectionMethod, DateOrder, Decimal, ErrorModelKind, Figures, Particulars, SetKind, Size,
    Statistic, Weighting,
};
use mlgum::unc::{Method, ModelError, Spelling};
use mlgum::{Error, Result, Sampling};
use pyo3::prelude::*;
use pyo3::types::PyString;
use std::collections::BTreeMap;

/// Values are kept as Python prints them. So a number may be numpy's or Python's, and the name of a
/// class or a column may be a number or a Boolean.
enum Value {
    One(String),
    Several(Vec<String>),
}

impl Value {
    fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        // Unlike `str`, formatting keeps every digit of a number in single precision.
        let printed = |object: &Bound<PyAny>| {
            let text = object.call_method1("__format__", ("",))?;
            text.extract::<String>()
        };
        match object.try_iter() {
            Ok(items) if !object.is_instance_of::<PyString>() => {
                let items = items.map(|item| printed(&item?));
                Ok(Self::Several(items.collect::<PyResult<_>>()?))
            }
            _ => Ok(Self::One(printed(object)?)),
        }
    }
}

/// The keywords that were given, and are not yet used.
pub struct Keywords(BTreeMap<String, Value>);

impl<'py> FromPyObject<'_, 'py> for Keywords {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut values = BTreeMap::new();
        for (name, value) in object.extract::<BTreeMap<String, Bound<'py, PyAny>>>()? {
            values.insert(name, Value::of(&value)?);
        }
        Ok(Self(values))
    }
}

/// A type that a keyword can have.
pub trait Readable: Sized {
    /// The value, or what to give instead.
    fn read(text: &str) -> Result<Self, String>;
}

macro_rules! readable {
    ($($type:ty $(=> $remedy:literal)?),+) => {$(
        impl Readable for $type {
            fn read(text: &str) -> Result<Self, String> {
                let value = text.parse::<Self>().map_err(|fault| fault.to_string());
                value$(.map_err(|_| $remedy.into()))?
            }
        }
    )+};
}

readable!(
    String, DateOrder, Decimal, Method, ModelError, Sampling, Size, Spelling, Statistic, Weighting
);
readable!(SetKind, CorrectionMethod, ErrorModelKind, Particulars);
readable!(f64 => "give a number");
readable!(u64 => "give a whole number that is not negative");
readable!(usize => "give a whole number that is not negative");

impl Readable for Figures {
    fn read(json: &str) -> Result<Self, String> {
        Self::from_json(json).map_err(|_| "give a dictionary with the keys of [figures]".into())
    }
}

impl Readable for bool {
    fn read(text: &str) -> Result<Self, String> {
        match text {
            "True" => Ok(true),
            "False" => Ok(false),
            _ => Err("give True or False".into()),
        }
    }
}

/// The value of the keyword `name`.
pub fn read<T: Readable>(name: &str, text: &str) -> Result<T> {
    T::read(text).map_err(|remedy| Error::new(format!("`{name}` cannot be {text:?}; {remedy}")))
}

impl Keywords {
    /// The value of a keyword, if it was given.
    pub fn take<T: Readable>(&mut self, name: &str) -> Result<Option<T>> {
        match self.take_list(name).as_deref() {
            None | Some([]) => Ok(None),
            Some([text]) => read(name, text).map(Some),
            Some(_) => Err(Error::new(format!(
                "`{name}` takes one value, and not a list"
            ))),
        }
    }

    /// The value of a keyword that every call needs.
    pub fn require<T: Readable>(&mut self, name: &str) -> Result<T> {
        let missing = || Error::new(format!("`{name}` is needed"));
        self.take(name)?.ok_or_else(missing)
    }

    /// The values of a keyword that takes several. One alone is a list of one.
    pub fn take_list(&mut self, name: &str) -> Option<Vec<String>> {
        self.0.remove(name).map(|value| match value {
            Value::One(text) => vec![text],
            Value::Several(texts) => texts,
        })
    }

    /// Starts to hand keywords to `builder`.
    pub fn fill<B>(&mut self, builder: B) -> Filling<'_, B> {
        Filling {
            keywords: self,
            builder,
        }
    }

    /// Refuses a keyword that nothing took, so that none is ignored in silence.
    pub fn finish(self) -> Result<()> {
        match self.0.keys().next() {
            Some(name) => Err(Error::new(format!(
                "`{name}` has no use here; leave it out"
            ))),
            None => Ok(()),
        }
    }
}

/// A builder while keywords are handed to its methods.
pub struct Filling<'a, B> {
    keywords: &'a mut Keywords,
    pub builder: B,
}

impl<B> Filling<'_, B> {
    /// For a method that can refuse its value.
    pub fn try_set<T: Readable>(
        mut self,
        name: &str,
        method: impl FnOnce(B, T) -> Result<B>,
    ) -> Result<Self> {
        if let Some(value) = self.keywords.take(name)? {
            self.builder = method(self.builder, value)?;
        }
        Ok(self)
    }

    /// For a method that takes a number, a size or a choice.
    pub fn set<T: Readable>(self, name: &str, method: impl FnOnce(B, T) -> B) -> Result<Self> {
        self.try_set(name, |builder, value| Ok(method(builder, value)))
    }

    /// For a method that takes a name or other text.
    pub fn text(self, name: &str, method: impl FnOnce(B, &str) -> B) -> Result<Self> {
        self.set(name, |builder, text: String| method(builder, &text))
    }

    /// For a method that takes nothing.
    pub fn switch(self, name: &str, method: impl FnOnce(B) -> B) -> Result<Self> {
        self.set(
            name,
            |builder, is_on| if is_on { method(builder) } else { builder },
        )
    }

    /// For a method that takes a list.
    pub fn list(
        mut self,
        name: &str,
        method: impl FnOnce(B, Vec<String>) -> Result<B>,
    ) -> Result<Self> {
        if let Some(texts) = self.keywords.take_list(name) {
            self.builder = method(self.builder, texts)?;
        }
        Ok(self)
    }
}
