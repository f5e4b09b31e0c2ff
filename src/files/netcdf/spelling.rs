//! The three ways in which attributes name components and state their correlation.

use super::dataset::{Dataset, Header};
use clap::ValueEnum;
use serde::Serialize;

/// How the attributes that name components and state their correlation are spelt.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, ValueEnum)]
#[non_exhaustive]
pub enum Spelling {
    /// As the Python package obsarray reads and writes them.
    #[default]
    #[serde(rename = "obsarray")]
    #[value(help = None)]
    Obsarray,
    /// As in the draft v0.1 of the conventions.
    #[serde(rename = "v0.1")]
    #[value(name = "v0.1", help = None)]
    First,
    /// As in the draft v0.2.
    #[serde(rename = "v0.2")]
    #[value(name = "v0.2", help = None)]
    Second,
}

/// Groups are numbered from 0 or 1, and none is looked for beyond this number.
const LAST_GROUP: usize = 32;

/// The names of the attributes that state one group.
#[derive(Debug)]
pub struct GroupKeys {
    pub dimensions: String,
    pub form: String,
    pub parameters: String,
    /// Of the parameters.
    pub units: String,
}

/// A group as the attributes state it.
#[derive(Debug)]
pub struct GroupAttributes {
    pub dimensions: Vec<String>,
    pub form: String,
    /// The variable that holds its matrix.
    pub matrix: Option<String>,
}

impl Spelling {
    pub(crate) fn keys(self, number: usize) -> GroupKeys {
        let (start, dimensions) = match self {
            Self::First => (format!("err_corr_dim{number}"), "name"),
            _ => (format!("err_corr_{number}"), "dim"),
        };
        GroupKeys {
            dimensions: format!("{start}_{dimensions}"),
            form: format!("{start}_form"),
            parameters: format!("{start}_params"),
            units: format!("{start}_units"),
        }
    }

    /// None if the attributes do not show which spelling the component has.
    pub(crate) fn of(variable: &Header, component: &Header) -> Option<Self> {
        let has = |start| {
            component
                .attributes
                .iter()
                .any(|attribute| attribute.name.starts_with(start))
        };
        if has("err_corr_dim") {
            Some(Self::First)
        } else if has("err_corr_") {
            Some(Self::Obsarray)
        } else if has("error_correlation") || variable.attribute("uncertainty_variables").is_some()
        {
            Some(Self::Second)
        } else {
            None
        }
    }

    pub(crate) fn groups(
        self,
        data: &Dataset,
        component: &Header,
        notes: &mut Vec<String>,
    ) -> Vec<GroupAttributes> {
        if self == Self::Second {
            return clauses(&component.text("error_correlation"), |name| {
                data.named_by(component, name).is_some()
            });
        }
        let group = |number| {
            let keys = self.keys(number);
            let dimensions = names(
                component,
                &keys.dimensions,
                |name| component.grid.find(name).is_some(),
                notes,
            );
            let form = component.text(&keys.form);
            if form == "custom" {
                notes.push(format!(
                    "`{}` has the form `custom`, which is read as `err_corr_matrix`",
                    component.name
                ));
            }
            let matrix = matches!(&form[..], "custom" | "err_corr_matrix")
                .then(|| component.text(&keys.parameters));
            (!dimensions.is_empty()).then_some(GroupAttributes {
                dimensions,
                form,
                matrix,
            })
        };
        (0..=LAST_GROUP).filter_map(group).collect()
    }
}

/// A list of names, which NetCDF-3 files may hold as one text with blanks.
fn names(
    header: &Header,
    key: &str,
    exists: impl Fn(&str) -> bool,
    notes: &mut Vec<String>,
) -> Vec<String> {
    match &header.list(key)[..] {
        [text] if text.contains(' ') && !exists(text) => {
            if key != "uncertainty_variables" {
                notes.push(format!(
                    "`{key}` of `{}` separates names by blanks, which obsarray refuses",
                    header.name
                ));
            }
            text.split_whitespace().map(String::from).collect()
        }
        list => list.to_vec(),
    }
}

pub fn component_names(data: &Dataset, variable: &Header, notes: &mut Vec<String>) -> Vec<String> {
    let Some(key) = ["unc_comps", "uncertainty_variables", "u_components"]
        .into_iter()
        .find(|key| !variable.list(key).is_empty())
    else {
        return Vec::new();
    };
    if key == "u_components" {
        notes.push(format!(
            "`{}` has `u_components`, which is read as `unc_comps`",
            variable.name
        ));
    }
    names(
        variable,
        key,
        |name| data.named_by(variable, name).is_some(),
        notes,
    )
}

/// `text` with a lone `(` for each part in brackets, and a blank after each colon. Such a part is
/// a comment, or the parameters of a form that is not computed.
fn without_brackets(text: &str) -> String {
    let mut kept = String::new();
    let mut depth = 0usize;
    for c in text.chars() {
        match c {
            _ if depth > 0 => {}
            '(' => kept.push_str(" ( "),
            ':' => kept.push_str(": "),
            _ => kept.push(c),
        }
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    kept
}

/// Reads the second draft's `lat: lon: common time: my_matrix`.
fn clauses(text: &str, is_variable: impl Fn(&str) -> bool) -> Vec<GroupAttributes> {
    let mut groups = Vec::new();
    let mut dimensions = Vec::new();
    // The last bracket closes a clause that has no form.
    for word in without_brackets(text).split_whitespace().chain(["("]) {
        if let Some(name) = word.strip_suffix(':') {
            dimensions.push(name.to_string());
        } else if !dimensions.is_empty() {
            let form = if word == "(" { "unknown" } else { word }.into();
            groups.push(GroupAttributes {
                dimensions: std::mem::take(&mut dimensions),
                form,
                matrix: is_variable(word).then(|| word.into()),
            });
        }
    }
    groups
}
