//! The result of a budget as JCGM 100, 7.2 asks.

use super::headline::magnitude;
use crate::propagate::{Method, Output, Reason};
use crate::quantity::rounding::{percent, stated_percent};
use crate::report::statement::{Statement, effective_dof};

pub fn paragraph(name: &str, output: &Output, probability: f64) -> String {
    let result = &output.result;
    let statement = Statement {
        name,
        unit: &output.unit,
        value: result.value,
        u: result.u,
        expanded: result.expanded,
        k: result.k,
        is_relative: magnitude(output).is_some(),
    };
    if result.expanded == 0.0 {
        return statement.sentence();
    }
    format!("{} {}", statement.sentence(), coverage(output, probability))
}

/// The coverage probability, and how it was determined (7.2.3 e).
fn coverage(output: &Output, probability: f64) -> String {
    let result = &output.result;
    let probability = stated_percent(probability);
    let draws = format!("{} Monte Carlo draws", output.monte_carlo.draws);
    let dof = output.gum.dof.map(effective_dof);
    let by_t = result.method == Method::Gum && !result.k_is_stated;
    let mut text = if result.k_is_stated {
        "The factor is the one that the study states.".into()
    } else if by_t {
        format!(
            "The factor is that of the t distribution with {} effective degrees of freedom \
             (JCGM 100, G.4), for a coverage probability of about {probability}.",
            dof.as_deref().unwrap_or_default()
        )
    } else {
        format!(
            "The interval has a coverage probability of about {probability}: it holds that share \
             of {draws} (JCGM 101)."
        )
    };
    if let Some(share) = result.share_of_draws {
        let share = percent(share, 3);
        text += &format!(" The interval holds {share} of {draws} (JCGM 101).");
    }
    if let Some(dof) = dof.filter(|_| !by_t) {
        text += &format!(" To first order, the effective degrees of freedom are {dof}.");
    }
    if result.reason == Reason::NoVariance {
        text += " The draws have no settled standard deviation, so u_combined is U divided by \
                 the factor of a normal distribution.";
    }
    text
}
