//! The one error type, and the wording that messages share.

use std::fmt;

/// Why a job could not be done: the place, the cause and, where there is one, the remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    place: Option<String>,
    cause: String,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An error with the given cause and no place.
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            place: None,
            cause: cause.into(),
        }
    }

    /// Names the place, unless a more precise one is already known.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.place.get_or_insert_with(|| place.to_string());
        self
    }

    /// Adds a remedy, in parentheses after the cause.
    pub(crate) fn advising(mut self, remedy: &str) -> Self {
        self.cause = format!("{} ({remedy})", self.cause);
        self
    }

    /// Says what was being done, ahead of the cause.
    pub(crate) fn during(mut self, step: impl fmt::Display) -> Self {
        self.cause = format!("{step}: {}", self.cause);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{place}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

impl std::error::Error for Error {}

macro_rules! error {
    ($($message:tt)*) => { $crate::Error::new(format!($($message)*)) };
}
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::Error::new(format!($($message)*))) };
}
pub(crate) use {bail, error};

/// Names in backticks, cut short when there are too many to read.
pub(crate) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const MOST: usize = 30;
    let mut names: Vec<_> = names
        .into_iter()
        .map(|n| format!("`{}`", excerpt(n.as_ref())))
        .collect();
    if names.len() > MOST {
        let rest = names.len() - MOST;
        names.truncate(MOST);
        names.push(format!("and {rest} more"));
    }
    if names.is_empty() {
        "none".into()
    } else {
        names.join(", ")
    }
}

/// The start of a user's text, on one line and without terminal controls.
pub(crate) fn excerpt(text: &str) -> String {
    const MOST: usize = 60;
    let start = text
        .chars()
        .take(MOST)
        .map(|c| if c.is_control() { ' ' } else { c });
    start.chain(text.chars().nth(MOST).map(|_| '…')).collect()
}

/// The remedy for an unknown name: the likely spelling, or else all the choices.
pub(crate) fn suggestion<S: AsRef<str>>(unknown: &str, known: &[S]) -> String {
    let typed = excerpt(unknown).to_lowercase();
    let distance = |name: &S| strsim::damerau_levenshtein(&typed, &name.as_ref().to_lowercase());
    match known.iter().min_by_key(|name| distance(name)) {
        Some(name) if distance(name) <= (typed.chars().count() / 3).clamp(1, 3) => {
            format!("did you mean `{}`?", name.as_ref())
        }
        _ => format!("the choices are {}", listed(known)),
    }
}

/// A count with its noun: "1 row", "3 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
