//! The line between a running job and its caller: cancellation, a deadline and progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Error, Result};

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    /// The bits of a fraction. Those of non-negative floats sort as the floats do.
    progress: AtomicU64,
}

/// A handle that kernels poll. Clones share cancellation and progress.
#[derive(Clone)]
pub struct Control {
    shared: Arc<Shared>,
    deadline: Option<Instant>,
    span: (f64, f64),
}

impl Default for Control {
    fn default() -> Self {
        Self { shared: Arc::default(), deadline: None, span: (0.0, 1.0) }
    }
}

impl Control {
    /// The same job, due in `seconds` from now, or never.
    pub fn due_in(&self, seconds: Option<f64>) -> Self {
        let wait = seconds.and_then(|s| Duration::try_from_secs_f64(s).ok());
        Self { deadline: wait.and_then(|w| Instant::now().checked_add(w)), ..self.clone() }
    }

    /// The same job with `seconds` more until its deadline.
    pub fn extended(&self, seconds: f64) -> Self {
        let later = self.deadline.and_then(|d| d.checked_add(Duration::from_secs_f64(seconds)));
        Self { deadline: later, ..self.clone() }
    }

    /// A stage whose own progress from 0 to 1 fills `from..to` of this one's.
    pub fn stage(&self, from: f64, to: f64) -> Self {
        Self { span: (self.overall(from), self.overall(to)), ..self.clone() }
    }

    /// A stage whose progress is not shown.
    pub fn quiet(&self) -> Self {
        self.stage(0.0, 0.0)
    }

    pub fn has_deadline(&self) -> bool {
        self.deadline.is_some()
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// Fails once the job is cancelled or overdue.
    pub fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Relaxed) {
            Err(Error::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Error::OutOfTime)
        } else {
            Ok(())
        }
    }

    /// Records that `fraction` of this stage is done. Progress never falls.
    pub fn report(&self, fraction: f64) {
        if fraction > 0.0 {
            self.shared.progress.fetch_max(self.overall(fraction).to_bits(), Relaxed);
        }
    }

    /// The fraction of the whole job that is done.
    pub fn progress(&self) -> f64 {
        f64::from_bits(self.shared.progress.load(Relaxed))
    }

    fn overall(&self, fraction: f64) -> f64 {
        self.span.0 + (self.span.1 - self.span.0) * fraction.clamp(0.0, 1.0)
    }
}
