//! Runs a job without the GIL, calls back into Python models, and stops at the first exception.

use crate::columns::{from_bytes, to_bytes};
use crate::keywords::Keywords;
use crate::{raised, settings};
use mlgum::ndarray::{Array2, ArrayView2};
use mlgum::{Error, Model, Options, Progress, Result, Task};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

/// Short enough that Ctrl-C seems to act at once.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// As the library's own threads have, for loading a deeply nested model.
const STACK_BYTES: usize = 16 << 20;

/// One call of a job.
#[derive(Clone, Default)]
pub struct Run {
    /// What ends the job early: a model's exception, or Ctrl-C.
    exception: Arc<OnceLock<PyErr>>,
}

impl Progress for Run {
    fn start(&self, _label: &str, _total: u64) -> Box<dyn Task> {
        self.stop_if_asked();
        Box::new(self.clone())
    }
}

/// All long work reports its progress, so any of it can be stopped from here.
impl Task for Run {
    fn advance(&self, _steps: u64) {
        self.stop_if_asked();
    }
}

impl Run {
    /// Unwinds the job. Unlike a panic, this prints nothing.
    fn stop_if_asked(&self) {
        if self.exception.get().is_some() {
            resume_unwind(Box::new("stopped"));
        }
    }

    /// Does `work` with the settings that `read` makes of the keywords.
    pub fn job<S: Send, T: Send>(
        py: Python,
        mut keywords: Keywords,
        read: impl FnOnce(&mut Keywords, Options) -> Result<S> + Send,
        work: impl FnOnce(S, &Self) -> Result<T> + Send,
    ) -> PyResult<T> {
        Self::watch(py, |run| {
            let options = settings::options(&mut keywords)?.progress(run.clone());
            let settings = read(&mut keywords, options)?;
            keywords.finish()?;
            work(settings, run)
        })
    }

    /// Signals reach only Python's main thread, so that one waits while another works.
    pub fn watch<T: Send>(py: Python, work: impl FnOnce(&Self) -> Result<T> + Send) -> PyResult<T> {
        let run = &Self::default();
        let outcome = py.detach(|| {
            thread::scope(|scope| {
                let (running, ended) = channel::<()>();
                let builder = thread::Builder::new().stack_size(STACK_BYTES);
                let worker = builder.spawn_scoped(scope, move || {
                    let _until_the_end = running;
                    work(run)
                })?;
                while ended.recv_timeout(BETWEEN_SIGNAL_CHECKS) == Err(RecvTimeoutError::Timeout) {
                    if let Err(signal) = Python::attach(|py| py.check_signals()) {
                        run.exception.set(signal).ok();
                    }
                }
                PyResult::Ok(worker.join())
            })
        })?;
        match (run.exception.get(), outcome) {
            (Some(exception), _) => Err(exception.clone_ref(py)),
            (None, Ok(result)) => result.map_err(raised),
            (None, Err(panic)) => resume_unwind(panic),
        }
    }

    pub fn model(&self, callable: Callable) -> PythonModel {
        PythonModel {
            callable,
            run: self.clone(),
            turn: Mutex::new(()),
        }
    }
}

/// A Python `Borrowed`.
#[derive(FromPyObject)]
pub struct Callable {
    /// From the bytes of the rows of inputs to those of the outputs.
    evaluate: Py<PyAny>,
    /// Gives None for a model that has no standard deviation of its own.
    deviations: Py<PyAny>,
    /// From the bytes of one row with NaN in it to whether the model takes that.
    accepts_missing: Py<PyAny>,
    inputs: Vec<String>,
    /// For each input; none for a quantity.
    categories: Vec<Vec<String>>,
    outputs: Vec<String>,
    stepwise: bool,
}

pub struct PythonModel {
    callable: Callable,
    run: Run,
    /// A model may release the GIL without being safe to call from two threads.
    turn: Mutex<()>,
}

impl PythonModel {
    fn ask<T>(&self, method: &Py<PyAny>, values: impl Iterator<Item = f64>) -> Result<T>
    where
        T: for<'py> FromPyObjectOwned<'py>,
    {
        let inputs = to_bytes(values, f64::to_ne_bytes);
        let _turn = self.turn.lock();
        self.run.stop_if_asked();
        let answer = Python::attach(|py| {
            let outputs = method.call1(py, (inputs,))?;
            outputs.bind(py).extract::<T>().map_err(Into::<PyErr>::into)
        });
        answer.map_err(|exception| {
            self.run.exception.set(exception).ok();
            Error::new("the model raised an exception")
        })
    }

    fn call(&self, method: &Py<PyAny>, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        let outputs: Option<PyBackedBytes> = self.ask(method, rows.iter().copied())?;
        Ok(outputs.map(|bytes| from_bytes(&bytes, f64::from_ne_bytes)))
    }
}

impl Model for PythonModel {
    fn inputs(&self) -> &[String] {
        &self.callable.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.callable.outputs
    }

    fn is_stepwise(&self) -> bool {
        self.callable.stepwise
    }

    fn categories(&self, input: usize) -> &[String] {
        &self.callable.categories[input]
    }

    fn accepts_missing(&self, row: &[f64]) -> bool {
        let answer = self.ask(&self.callable.accepts_missing, row.iter().copied());
        answer.unwrap_or(false)
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        self.call(&self.callable.deviations, rows)
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let outputs = self
            .call(&self.callable.evaluate, rows)?
            .unwrap_or_default();
        let shape = (rows.nrows(), self.outputs().len());
        Array2::from_shape_vec(shape, outputs)
            .map_err(|e| Error::new(format!("the model's answer has the wrong shape: {e}")))
    }
}
