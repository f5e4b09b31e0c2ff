//! The one error type, and the wording that messages share.

use crate::remedy::Wording;
use std::fmt;

/// A message lists this many names; more are not read.
const MOST_LISTED: usize = 30;
/// A message quotes this many characters of a user's text.
const LONGEST_EXCERPT: usize = 60;
/// A name is taken for a misspelling of another with one edit for every so many of its letters.
const LETTERS_PER_EDIT: usize = 3;
/// With more edits than this, even long names are different words.
const MOST_EDITS: usize = 3;

/// Why a job could not be done: the place, the cause and, where there is one, the remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    place: Option<String>,
    cause: String,
}

/// What has to change for the job to run.
///
/// ```
/// use mlgum::{ErrorKind, Study};
///
/// let absent = Study::open("no-such-study.toml").unwrap_err();
/// assert_eq!(absent.kind(), ErrorKind::Io);
/// let misspelt = Study::parse("titel = 'Lamp'", ".").unwrap_err();
/// assert_eq!(misspelt.kind(), ErrorKind::Setting);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is unknown, out of range, missing, or at odds with another.
    Setting,
    /// A table or a NetCDF file is damaged, or does not hold what the job needs.
    Data,
    /// A model cannot be read, compiled or evaluated.
    Model,
    /// The operating system refused to read or write a file.
    Io,
    /// The program that reads the table from standard output, such as `head`, has stopped.
    ClosedPipe,
    /// Anything else. A later release may give such an error another kind.
    Other,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An error with the given cause and no place.
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Other,
            place: None,
            cause: cause.into(),
        }
    }

    /// What has to change for the job to run.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Gives the error a kind, unless it has one from nearer to its cause.
    pub(crate) fn of_kind(mut self, kind: ErrorKind) -> Self {
        if self.kind == ErrorKind::Other {
            self.kind = kind;
        }
        self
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

    /// Names settings as the job takes them.
    pub(crate) fn worded(mut self, wording: Wording) -> Self {
        self.cause = wording.apply(&self.cause);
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

/// An error from a format string, perhaps after its kind: `error!(Setting: "…")`.
macro_rules! error {
    ($kind:ident: $($message:tt)*) => {
        $crate::Error::new(format!($($message)*)).of_kind($crate::ErrorKind::$kind)
    };
    ($($message:tt)*) => { $crate::Error::new(format!($($message)*)) };
}
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::error!($($message)*)) };
}
pub(crate) use {bail, error};

/// Names in backticks, cut short when there are too many to read.
pub(crate) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names: Vec<_> = names
        .into_iter()
        .map(|name| format!("`{}`", excerpt(name.as_ref())))
        .collect();
    if names.len() > MOST_LISTED {
        let rest = names.len() - MOST_LISTED;
        names.truncate(MOST_LISTED);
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
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut start: String = text.chars().take(LONGEST_EXCERPT).map(printable).collect();
    if text.chars().nth(LONGEST_EXCERPT).is_some() {
        start.push('…');
    }
    start
}

/// The remedy for an unknown name: the likely spelling, or else all the choices.
pub(crate) fn suggestion<S: AsRef<str>>(unknown: &str, known: &[S]) -> String {
    let typed = excerpt(unknown).to_lowercase();
    let allowed_edits = (typed.chars().count() / LETTERS_PER_EDIT).clamp(1, MOST_EDITS);
    let edits = |name: &S| strsim::damerau_levenshtein(&typed, &name.as_ref().to_lowercase());
    match known.iter().min_by_key(|name| edits(name)) {
        Some(name) if edits(name) <= allowed_edits => format!("did you mean `{}`?", name.as_ref()),
        _ => format!("the choices are {}", listed(known)),
    }
}

/// A count with its noun: "1 row", "3 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
