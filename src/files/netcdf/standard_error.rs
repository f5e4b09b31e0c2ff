//! CF's own way to state an uncertainty: an ancillary variable with the modifier `standard_error`
//! (CF 3.4 and appendix C).

use super::dataset::{Dataset, Header};

/// The ancillary variables that hold standard errors of this one.
pub fn standard_errors<'a>(data: &'a Dataset, variable: &Header) -> Vec<&'a Header> {
    let quantity = variable.text("standard_name");
    let is_its_error = |header: &&Header| {
        let stated = header.text("standard_name");
        match stated.split_whitespace().collect::<Vec<_>>()[..] {
            [of, "standard_error"] => quantity.is_empty() || of == quantity,
            ["standard_error"] => true,
            _ => false,
        }
    };
    let names = variable.text("ancillary_variables");
    let ancillary = names.split_whitespace();
    let ancillary = ancillary.filter_map(|name| data.named_by(variable, name));
    ancillary.filter(is_its_error).collect()
}
