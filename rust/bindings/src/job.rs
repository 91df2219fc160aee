//! The one boundary for long calls: GIL released, Ctrl-C answered, progress reported.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use voiplan_core::{Control, Error};

use crate::pool;

pyo3::import_exception!(voiplan._base.errors, InputError);
pyo3::import_exception!(voiplan._base.errors, LimitError);
pyo3::import_exception!(voiplan._base.errors, OutOfReachError);

const POLL: Duration = Duration::from_millis(100);

pub fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(text) => InputError::new_err(text),
        Error::OutOfReach { .. } => OutOfReachError::new_err(error.to_string()),
        Error::Limit(text) => LimitError::new_err(text),
        Error::OutOfTime => {
            LimitError::new_err("time_limit: it passed before there was any answer; allow more")
        }
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// How to run a call.
#[pyclass(frozen, module = "voiplan._core")]
pub struct Job {
    threads: usize,
    time_limit: Option<f64>,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(threads: usize, time_limit: Option<f64>, progress: Option<Py<PyAny>>) -> Self {
        Self { threads, time_limit, progress }
    }
}

impl Job {
    /// Runs `work` on a pool. Python sees signals only on the calling thread, so that one waits.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Control) -> voiplan_core::Result<T> + Send,
    ) -> PyResult<T> {
        let control = Control::default().due_in(self.time_limit);
        self.report(py, 0.0)?;
        let threads = pool::borrow(py, self.threads)?;
        let outcome = py.detach(|| {
            threads.in_place_scope(|scope| {
                let (sender, receiver) = channel();
                let control = &control;
                scope.spawn(move |_| {
                    drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(control)))))
                });
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(Ok(result)) => return result.map_err(raise),
                        Err(RecvTimeoutError::Timeout) => {
                            let poll = |py: Python<'_>| {
                                py.check_signals()
                                    .and_then(|()| self.report(py, control.progress()))
                            };
                            Python::attach(poll).inspect_err(|_| control.cancel())?;
                        }
                        _ => {
                            return Err(PyRuntimeError::new_err(
                                "voiplan's core failed; this is a bug, please report it",
                            ));
                        }
                    }
                }
            })
        });
        pool::give_back(py, threads);
        let value = outcome?;
        self.report(py, 1.0)?;
        Ok(value)
    }

    fn report(&self, py: Python<'_>, fraction: f64) -> PyResult<()> {
        self.progress.as_ref().map_or(Ok(()), |callback| callback.call1(py, (fraction,)).map(drop))
    }
}
