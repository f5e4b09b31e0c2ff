//! The three ways in which attributes name components and state their correlation.

use super::dataset::{Dataset, Header};
use clap::ValueEnum;
use serde::Serialize;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, ValueEnum)]
pub enum Spelling {
    #[default]
    #[serde(rename = "obsarray")]
    Obsarray,
    #[serde(rename = "v0.1")]
    #[value(name = "v0.1")]
    First,
    #[serde(rename = "v0.2")]
    #[value(name = "v0.2")]
    Second,
}

/// A group as the attributes state it.
pub struct GroupAttributes {
    pub dimensions: Vec<String>,
    pub form: String,
    /// The variable that holds its matrix.
    pub matrix: Option<String>,
}

impl Spelling {
    /// The attributes of the group with this number: its dimensions, form, parameters and their units.
    pub fn keys(self, number: usize) -> [String; 4] {
        match self {
            Self::First => {
                ["name", "form", "params", "units"].map(|end| format!("err_corr_dim{number}_{end}"))
            }
            _ => ["dim", "form", "params", "units"].map(|end| format!("err_corr_{number}_{end}")),
        }
    }

    /// None for a component that states no correlation, in a way that would tell.
    pub fn of(variable: &Header, component: &Header) -> Option<Self> {
        let has = |start| {
            component
                .attributes
                .iter()
                .any(|attribute| attribute.name.starts_with(start))
        };
        match () {
            () if has("err_corr_dim") => Some(Self::First),
            () if has("err_corr_") => Some(Self::Obsarray),
            () if has("error_correlation")
                || variable.attribute("uncertainty_variables").is_some() =>
            {
                Some(Self::Second)
            }
            () => None,
        }
    }

    pub fn groups(
        self,
        data: &Dataset,
        component: &Header,
        notes: &mut Vec<String>,
    ) -> Vec<GroupAttributes> {
        if self == Self::Second {
            return clauses(&component.text("error_correlation"), |name| {
                data.find(name).is_some()
            });
        }
        let group = |number| {
            let [dimensions, form, parameters, _] = self.keys(number);
            let dimensions = names(
                component,
                &dimensions,
                |name| component.grid.find(name).is_some(),
                notes,
            );
            let form = component.text(&form);
            if form == "custom" {
                notes.push(format!(
                    "`{}` has the form `custom`, which is read as `err_corr_matrix`",
                    component.name
                ));
            }
            let matrix = matches!(&form[..], "custom" | "err_corr_matrix")
                .then(|| component.text(&parameters));
            (!dimensions.is_empty()).then_some(GroupAttributes {
                dimensions,
                form,
                matrix,
            })
        };
        (0..=32).filter_map(group).collect()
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
    names(variable, key, |name| data.find(name).is_some(), notes)
}

/// Reads the second draft's `lat: lon: common time: my_matrix`.
fn clauses(text: &str, is_variable: impl Fn(&str) -> bool) -> Vec<GroupAttributes> {
    // What stands in brackets is a comment, or the parameters of a form that is not computed.
    let mut depth = 0usize;
    let outside = |c| {
        let before = depth;
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        match c {
            '(' if before == 0 => " ( ".into(),
            ':' if before == 0 => ": ".into(),
            _ if before == 0 => c.to_string(),
            _ => String::new(),
        }
    };
    let (mut groups, mut dimensions) = (Vec::new(), Vec::new());
    for word in text
        .chars()
        .map(outside)
        .collect::<String>()
        .split_whitespace()
        .chain(["("])
    {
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
