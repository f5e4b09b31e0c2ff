//! The extension module `mlgum._native`: it carries values across, and computes nothing.

mod columns;
mod running;

use columns::{Columns, Given};
use mlgum::cli::binding;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use running::{Callable, Run};
use std::path::PathBuf;

pyo3::create_exception!(
    mlgum,
    Error,
    pyo3::exceptions::PyValueError,
    "Bad input: the place, the cause and the remedy."
);

fn raised(fault: mlgum::Error) -> PyErr {
    Error::new_err(fault.to_string())
}

/// A calibration's bytes, its name in messages, and the caller's model if it is of one.
type Calibrated = (PyBackedBytes, String, Option<Callable>);

fn calibrated(
    (bytes, name, given): Calibrated,
    run: &Run,
) -> mlgum::Result<mlgum::CalibratedModel> {
    binding::calibrated(
        &bytes,
        &name,
        given.map(|given| std::sync::Arc::new(run.model(given)) as _),
    )
}

#[pyclass(frozen)]
struct Report(mlgum::Report);

#[pymethods]
impl Report {
    fn json(&self) -> String {
        self.0.json().to_string()
    }

    fn summary(&self) -> String {
        self.0.summary()
    }

    fn passed(&self) -> bool {
        self.0.passed()
    }

    fn html(&self, py: Python) -> PyResult<String> {
        py.detach(|| binding::html(&self.0)).map_err(raised)
    }

    fn tables(&self) -> Vec<(String, Columns)> {
        binding::tables(&self.0)
            .into_iter()
            .map(|(name, table)| (name, table.into()))
            .collect()
    }

    fn rows(&self, py: Python) -> PyResult<Option<Columns>> {
        py.detach(|| Ok(binding::rows(&self.0)?.map(Columns::from)))
            .map_err(raised)
    }

    fn calibration(&self) -> PyResult<Option<Vec<u8>>> {
        binding::calibration(&self.0).map_err(raised)
    }

    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(folder)).map_err(raised)
    }
}

#[pyfunction]
fn of_study(
    py: Python,
    words: Vec<String>,
    path: Option<PathBuf>,
    settings: &str,
    tables: Vec<(String, Given)>,
    model: Option<Callable>,
) -> PyResult<Report> {
    Run::job(py, &words, |job, run| {
        let mut study = binding::study(path.as_deref(), settings)?;
        for (name, table) in tables {
            study = study.with_table(&name, table.table()?);
        }
        if let Some(model) = model {
            study = study.with_model(run.model(model));
        }
        job.of_study(&study).map(Report)
    })
}

#[pyfunction]
fn of_table(py: Python, words: Vec<String>, table: Given) -> PyResult<Report> {
    Run::job(py, &words, |job, _| {
        job.of_table(&table.table()?).map(Report)
    })
}

#[pyfunction]
fn measure_part(
    py: Python,
    words: Vec<String>,
    model: Calibrated,
    part: Given,
) -> PyResult<(Vec<u8>, Columns)> {
    Run::job(py, &words, |job, run| {
        job.measure(&calibrated(model, run)?, &part.table()?)
            .map(|(share, added)| (share, added.into()))
    })
}

#[pyfunction]
fn conclude_measuring(
    py: Python,
    words: Vec<String>,
    model: Calibrated,
    table: Given,
    share: Option<&[u8]>,
) -> PyResult<(Report, Columns)> {
    Run::job(py, &words, |job, run| {
        let (report, added) =
            job.conclude_measuring(&calibrated(model, run)?, &table.table()?, share)?;
        Ok((Report(report), added.into()))
    })
}

#[pyfunction]
fn score_part(py: Python, words: Vec<String>, head: Given, part: Given) -> PyResult<Vec<u8>> {
    Run::job(py, &words, |job, _| {
        job.score(&head.table()?, &part.table()?)
    })
}

#[pyfunction]
fn conclude_scoring(py: Python, words: Vec<String>, head: Given, share: &[u8]) -> PyResult<Report> {
    Run::job(py, &words, |job, _| {
        job.conclude_scoring(&head.table()?, share).map(Report)
    })
}

#[pyfunction]
fn score_rows(
    py: Python,
    words: Vec<String>,
    head: Given,
    part: Given,
    threshold: Option<f64>,
) -> PyResult<Columns> {
    Run::job(py, &words, |job, _| {
        job.score_rows(&head.table()?, &part.table()?, threshold)
            .map(Columns::from)
    })
}

#[pyfunction]
fn merge(py: Python, shares: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    py.detach(|| binding::merge(&shares.iter().map(AsRef::as_ref).collect::<Vec<_>>()))
        .map_err(raised)
}

/// The names of a calibrated model's inputs.
#[pyfunction]
fn inputs(model: Calibrated) -> PyResult<Vec<String>> {
    Ok(calibrated(model, &Run::default())
        .map_err(raised)?
        .inputs()
        .into())
}

#[pyfunction]
fn command_line(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| mlgum::cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Error, Report, command_line, conclude_measuring, conclude_scoring, inputs, measure_part,
        merge, of_study, of_table, score_part, score_rows,
    };
}
