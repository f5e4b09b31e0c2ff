//! The library's jobs, as the Python package calls them.

use crate::columns::{GivenTable, Packed};
use crate::keywords::Keywords;
use crate::report::Report;
use crate::running::{Callable, Run};
use crate::{raised, settings};
use mlgum::parts::{self, Summary};
use mlgum::unc::{self, Inspection, Netcdf, Propagation};
use mlgum::{CalibratedModel, Options, Result, Study};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::path::PathBuf;

/// A Python `CalibratedModel`.
#[derive(FromPyObject)]
pub struct GivenModel {
    #[pyo3(attribute("_content"))]
    content: PyBackedBytes,
    #[pyo3(attribute("_name"))]
    name: String,
    /// The caller's own model, if that is what was calibrated.
    #[pyo3(attribute("_borrowed"))]
    callable: Option<Callable>,
}

impl GivenModel {
    fn load(self, run: &Run) -> Result<CalibratedModel> {
        match self.callable {
            Some(own) => {
                CalibratedModel::from_bytes_with(&self.content, &self.name, run.model(own))
            }
            None => CalibratedModel::from_bytes(&self.content, &self.name),
        }
    }
}

/// A Python `Study`.
#[derive(FromPyObject)]
pub struct GivenStudy {
    path: Option<PathBuf>,
    /// JSON objects, each laid over what is there.
    layers: Vec<String>,
    tables: Vec<(String, GivenTable)>,
    borrowed: Option<Callable>,
    options: Keywords,
}

impl GivenStudy {
    fn run(
        self,
        py: Python,
        job: fn(&Study, &Options) -> Result<mlgum::Report>,
    ) -> PyResult<Report> {
        Run::job(py, self.options, no_settings, |options, run| {
            let mut study = match self.path {
                Some(path) => Study::open(path)?,
                None => Study::builder().build()?,
            };
            for layer in &self.layers {
                study = study.with_json(layer)?;
            }
            for (name, table) in self.tables {
                study = study.with_table(&name, table.load()?);
            }
            if let Some(callable) = self.borrowed {
                study = study.with_model(run.model(callable));
            }
            job(&study, &options).map(Report)
        })
    }
}

/// For a job that has only the keywords of every job.
fn no_settings(_: &mut Keywords, options: Options) -> Result<Options> {
    Ok(options)
}

fn scoring(keywords: &mut Keywords, options: Options) -> Result<(mlgum::Scoring, Options)> {
    Ok((settings::scoring(keywords)?, options))
}

#[pyfunction]
pub fn audit(py: Python, study: GivenStudy) -> PyResult<Report> {
    study.run(py, mlgum::audit)
}

#[pyfunction]
pub fn audit_table(py: Python, keywords: Keywords, table: GivenTable) -> PyResult<Report> {
    let read = |keywords: &mut _, options| Ok((settings::table_audit(keywords)?, options));
    Run::job(py, keywords, read, |(settings, options), _| {
        mlgum::audit_table(&table.load()?, &settings, &options).map(Report)
    })
}

#[pyfunction]
pub fn budget(py: Python, study: GivenStudy) -> PyResult<Report> {
    study.run(py, mlgum::budget)
}

#[pyfunction]
pub fn classify(py: Python, study: GivenStudy) -> PyResult<Report> {
    study.run(py, mlgum::classify)
}

#[pyfunction]
pub fn calibrate(py: Python, keywords: Keywords, table: GivenTable) -> PyResult<Report> {
    let read = |keywords: &mut _, options| Ok((settings::calibration(keywords)?, options));
    Run::job(py, keywords, read, |(calibration, options), _| {
        mlgum::calibrate(&table.load()?, &calibration, &options).map(Report)
    })
}

#[pyfunction]
pub fn score(py: Python, keywords: Keywords, table: GivenTable) -> PyResult<Report> {
    Run::job(py, keywords, scoring, |(scoring, options), _| {
        mlgum::score(&table.load()?, &scoring, &options).map(Report)
    })
}

#[pyfunction]
pub fn measure(
    py: Python,
    keywords: Keywords,
    model: GivenModel,
    table: GivenTable,
) -> PyResult<(Packed, Report)> {
    Run::job(py, keywords, settings::measuring, |options, run| {
        let (added, report) = mlgum::measure_columns(&model.load(run)?, &table.load()?, &options)?;
        Ok((Packed::of(added)?, Report(report)))
    })
}

#[pyfunction]
pub fn verify(
    py: Python,
    keywords: Keywords,
    model: GivenModel,
    table: GivenTable,
) -> PyResult<Report> {
    let read = |keywords: &mut _, options| {
        let verifying = settings::verifying(keywords)?;
        Ok((verifying, settings::probing(keywords, options)?))
    };
    Run::job(py, keywords, read, |(verifying, options), run| {
        mlgum::verify(&model.load(run)?, &table.load()?, &verifying, &options).map(Report)
    })
}

#[pyfunction]
pub fn measure_part(
    py: Python,
    keywords: Keywords,
    model: GivenModel,
    part: GivenTable,
) -> PyResult<(Packed, Vec<u8>)> {
    Run::job(py, keywords, settings::measuring, |options, run| {
        let (added, summary) = parts::measure(&model.load(run)?, &part.load()?, &options)?;
        Ok((Packed::of(added)?, summary.to_bytes()?))
    })
}

#[pyfunction]
pub fn conclude_measuring(
    py: Python,
    keywords: Keywords,
    model: GivenModel,
    head: GivenTable,
    summary: &[u8],
) -> PyResult<Report> {
    Run::job(py, keywords, settings::measuring, |options, run| {
        let summary = Summary::from_bytes(summary)?;
        parts::conclude_measuring(&model.load(run)?, &head.load()?, summary, &options).map(Report)
    })
}

#[pyfunction]
pub fn score_part(
    py: Python,
    keywords: Keywords,
    head: GivenTable,
    part: GivenTable,
) -> PyResult<Vec<u8>> {
    Run::job(py, keywords, scoring, |(scoring, options), _| {
        parts::score(&head.load()?, &part.load()?, &scoring, &options)?.to_bytes()
    })
}

#[pyfunction]
pub fn conclude_scoring(
    py: Python,
    keywords: Keywords,
    head: GivenTable,
    summary: &[u8],
) -> PyResult<Report> {
    Run::job(py, keywords, scoring, |(scoring, options), _| {
        let summary = Summary::from_bytes(summary)?;
        parts::conclude_scoring(&head.load()?, summary, &scoring, &options).map(Report)
    })
}

#[pyfunction]
pub fn score_rows(
    py: Python,
    keywords: Keywords,
    head: GivenTable,
    part: GivenTable,
    thresholds: Vec<f64>,
) -> PyResult<Packed> {
    Run::job(py, keywords, scoring, |(scoring, options), _| {
        let head = head.load()?;
        let part = part.load()?;
        let added = parts::score_rows_by_class(&head, &part, &thresholds, &scoring, &options)?;
        Packed::of(added)
    })
}

/// The summary of several parts together.
#[pyfunction]
pub fn merge(py: Python, summaries: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    let merged = || {
        let mut all = Summary::default();
        for summary in &summaries {
            all.merge(Summary::from_bytes(summary)?)?;
        }
        all.to_bytes()
    };
    py.detach(merged).map_err(raised)
}

/// The names of a calibrated model's inputs.
#[pyfunction]
pub fn inputs(model: GivenModel) -> PyResult<Vec<String>> {
    let model = model.load(&Run::default()).map_err(raised)?;
    Ok(model.inputs().into())
}

/// A Python `Source`.
#[derive(FromPyObject)]
pub struct GivenNetcdf {
    path: PathBuf,
    name: String,
}

impl GivenNetcdf {
    fn file(&self) -> Netcdf {
        Netcdf::file(&self.path).named(&self.name)
    }
}

#[pyfunction]
pub fn unc_show(
    py: Python,
    keywords: Keywords,
    data: GivenNetcdf,
    at: Vec<Vec<(String, usize)>>,
) -> PyResult<Report> {
    let read = |keywords: &mut Keywords, options| {
        let filling = keywords.fill(Inspection::default());
        Ok((
            filling.text("variable", Inspection::variable)?.builder,
            options,
        ))
    };
    Run::job(py, keywords, read, |(mut inspection, options), _| {
        for element in &at {
            let indices: Vec<_> = element
                .iter()
                .map(|(name, i)| (name.as_str(), *i))
                .collect();
            inspection = inspection.at(&indices);
        }
        unc::show(&data.file(), &inspection, &options).map(Report)
    })
}

#[derive(FromPyObject)]
pub enum Through {
    Equations(Vec<String>),
    Model(GivenModel),
}

/// `variables` has the variable for each input that is named otherwise.
#[pyfunction]
pub fn unc_propagate(
    py: Python,
    mut keywords: Keywords,
    data: GivenNetcdf,
    through: Through,
    variables: Vec<(String, String)>,
    out: PathBuf,
) -> PyResult<Report> {
    let options = settings::options(&mut keywords).map_err(raised)?;
    Run::watch(py, |run| {
        let mut propagation = match through {
            Through::Equations(equations) => Propagation::equations(&equations),
            Through::Model(model) => Propagation::model(model.load(run)?),
        };
        for (input, variable) in &variables {
            propagation = propagation.input(input, variable);
        }
        let propagation = settings::propagation(&mut keywords, propagation)?;
        keywords.finish()?;
        let options = options.progress(run.clone());
        unc::propagate(&data.file(), &propagation, Some(&out), &options).map(Report)
    })
}
