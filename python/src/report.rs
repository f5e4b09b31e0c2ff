//! A job's report, which the Python `Result` wraps.

use crate::columns::Packed;
use crate::keywords::read;
use crate::raised;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen)]
pub struct Report(pub mlgum::Report);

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
        py.detach(|| self.0.html()).map_err(raised)
    }

    fn tables(&self) -> PyResult<Vec<(String, Packed)>> {
        let pack = |(name, table)| Ok((name, Packed::of(table).map_err(raised)?));
        self.0.all_tables().into_iter().map(pack).collect()
    }

    fn scored_rows(&self, py: Python) -> PyResult<Packed> {
        py.detach(|| Packed::of(self.0.scored_rows()?))
            .map_err(raised)
    }

    fn model_bytes(&self) -> PyResult<Vec<u8>> {
        self.0.model_bytes().map_err(raised)
    }

    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(folder)).map_err(raised)
    }
}

/// `figures` is a JSON object.
#[pyfunction]
pub fn draw(py: Python, folder: PathBuf, out: PathBuf, figures: &str) -> PyResult<Vec<PathBuf>> {
    let figures = read("figures", figures).map_err(raised)?;
    // A pool of its own, because a global one would not survive a fork of the process.
    let options = mlgum::Options::default().threads(0).figures(figures);
    py.detach(|| mlgum::draw(folder, out, &options))
        .map_err(raised)
}
