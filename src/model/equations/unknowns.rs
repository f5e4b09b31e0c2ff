//! Finds what an implicit equation is solved for, where it does not say so with `for`.

use super::Equation;
use super::functions::CONSTANTS;
use crate::error::{error, excerpt, listed};
use crate::quantity::Input;
use crate::{Error, ErrorKind, Result};

/// The equations, each with a name. An unknown is the one name of its equation that nothing else
/// gives a value, or else the one such name among `outputs`.
pub fn identify(
    equations: &[Equation],
    inputs: &[Input],
    outputs: &[String],
) -> Result<Vec<Equation>> {
    let mut equations = equations.to_vec();
    let is_nameless = |equation: &&Equation| equation.is_implicit() && equation.name.is_empty();
    while let Some(first) = equations.iter().find(is_nameless) {
        let solvable = |(i, equation): (usize, &Equation)| {
            let mut names = open_names(Some(equation).filter(is_nameless)?, &equations, inputs);
            if names.len() > 1 {
                names.retain(|name| outputs.contains(name));
            }
            (names.len() == 1).then(|| (i, names.remove(0)))
        };
        let Some((i, unknown)) = equations.iter().enumerate().find_map(solvable) else {
            return Err(unclear(first, &open_names(first, &equations, inputs)));
        };
        // A saved model keeps only the text.
        equations[i].text += &format!(" for {}", as_written(&unknown));
        equations[i].name = unknown;
    }
    Ok(equations)
}

/// The names in `equation` that are no input, result or constant.
fn open_names(equation: &Equation, equations: &[Equation], inputs: &[Input]) -> Vec<String> {
    let is_open = |name: &&str| {
        inputs.iter().all(|input| input.name != *name)
            && equations.iter().all(|other| other.name != *name)
            && CONSTANTS.iter().all(|(constant, _)| constant != name)
    };
    let names = equation.names().into_iter();
    names.filter(is_open).map(String::from).collect()
}

fn as_written(name: &str) -> String {
    let is_plain = name.starts_with(char::is_alphabetic)
        && name
            .chars()
            .all(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
    if is_plain {
        name.into()
    } else {
        format!("`{name}`")
    }
}

fn unclear(equation: &Equation, open: &[String]) -> Error {
    let fault = match open {
        [] => error!(
            "every name has a value already, so there is nothing to solve for; take the unknown \
             out of the inputs, or end the equation with `for NAME`"
        ),
        _ => error!(
            "{} have no value, so the unknown is unclear; end the equation with `for NAME`, and \
             give each of the others a value or an equation",
            listed(open)
        ),
    };
    fault
        .during(format!("in `{}`", excerpt(&equation.text)))
        .at(&equation.place)
        .of_kind(ErrorKind::Model)
}
