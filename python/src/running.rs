//! Runs a job without the GIL, calls back into Python models, and stops at the first exception.

use crate::columns::unpack;
use mlgum::cli::binding::Job;
use mlgum::ndarray::{Array2, ArrayView2};
use mlgum::{Model, Progress, Task};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// Holds the exception that ends the job: a model's, or Ctrl-C.
#[derive(Clone, Default)]
pub struct Run(Arc<OnceLock<PyErr>>);

impl Progress for Run {
    fn start(&self, _label: &str, _total: u64) -> Box<dyn Task> {
        self.advance(0);
        Box::new(self.clone())
    }
}

impl Task for Run {
    /// All long work reports here, so unwinding from here stops any of it. Unlike a panic, it prints nothing.
    fn advance(&self, _steps: u64) {
        if self.0.get().is_some() {
            resume_unwind(Box::new("stopped"));
        }
    }
}

impl Run {
    /// Signals reach only Python's main thread, so that one waits while another works.
    pub fn job<T: Send>(
        py: Python,
        words: &[String],
        work: impl FnOnce(&Job, &Self) -> mlgum::Result<T> + Send,
    ) -> PyResult<T> {
        let run = &Self::default();
        let job = &Job::parse(words, run.clone()).map_err(crate::raised)?;
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (running, ended) = channel::<()>();
                let worker = scope.spawn(move || {
                    let _until_the_end = running;
                    job.within(|| work(job, run))
                });
                while ended.recv_timeout(BETWEEN_SIGNAL_CHECKS) == Err(RecvTimeoutError::Timeout) {
                    if let Err(signal) = Python::attach(|py| py.check_signals()) {
                        run.0.set(signal).ok();
                    }
                }
                worker.join()
            })
        });
        match (run.0.get(), outcome) {
            (Some(exception), _) => Err(exception.clone_ref(py)),
            (None, Ok(result)) => result.map_err(crate::raised),
            (None, Err(panic)) => resume_unwind(panic),
        }
    }

    pub fn model(&self, callable: Callable) -> Borrowed {
        Borrowed {
            callable,
            run: self.clone(),
            turn: Mutex::new(()),
        }
    }
}

#[derive(FromPyObject)]
pub struct Callable {
    /// From the bytes of the rows of inputs to those of the outputs.
    evaluate: Py<PyAny>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    stepwise: bool,
}

pub struct Borrowed {
    callable: Callable,
    run: Run,
    /// A model may release the GIL without being safe to call from two threads.
    turn: Mutex<()>,
}

impl Model for Borrowed {
    fn inputs(&self) -> &[String] {
        &self.callable.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.callable.outputs
    }

    fn is_stepwise(&self) -> bool {
        self.callable.stepwise
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> mlgum::Result<Array2<f64>> {
        let (bytes, _turn) = (
            rows.iter()
                .flat_map(|x| x.to_ne_bytes())
                .collect::<Vec<u8>>(),
            self.turn.lock(),
        );
        self.run.advance(0);
        let answer = Python::attach(|py| {
            PyResult::Ok(
                self.callable
                    .evaluate
                    .call1(py, (bytes,))?
                    .extract::<PyBackedBytes>(py)?,
            )
        });
        let answer = answer.map_err(|exception| {
            self.run.0.set(exception).ok();
            mlgum::Error::new("the model raised an exception")
        })?;
        Array2::from_shape_vec(
            (rows.nrows(), self.outputs().len()),
            unpack(&answer, f64::from_ne_bytes),
        )
        .map_err(|e| mlgum::Error::new(format!("the model's answer has the wrong shape: {e}")))
    }
}
