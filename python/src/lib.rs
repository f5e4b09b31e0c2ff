//! The extension module `mlgum._native`: it carries values to the library and back, and computes
//! nothing.

mod columns;
mod jobs;
mod keywords;
mod report;
mod running;
mod settings;
mod wording;

use pyo3::prelude::*;

pyo3::create_exception!(
    mlgum,
    Error,
    pyo3::exceptions::PyValueError,
    "Bad input: the place, the cause and the remedy."
);

fn raised(fault: mlgum::Error) -> PyErr {
    Error::new_err(wording::in_keywords(&fault.to_string()))
}

/// The entry point of the `mlgum` command.
#[pyfunction]
fn command_line(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| mlgum::cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::jobs::{
        audit, audit_table, budget, calibrate, classify, conclude_measuring, conclude_scoring,
        inputs, measure, measure_part, merge, score, score_part, score_rows, unc_propagate,
        unc_show, verify,
    };
    #[pymodule_export]
    use super::report::{Report, draw};
    #[pymodule_export]
    use super::wording::in_keywords;
    #[pymodule_export]
    use super::{Error, command_line};
}
