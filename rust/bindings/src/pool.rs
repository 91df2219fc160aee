//! Thread pools that survive `fork`.
//!
//! Each running call has a pool to itself, so that it never waits behind another Python thread's
//! job. The list is only touched with the GIL held, so no `fork` can copy it locked.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const MOST_IDLE: usize = 4;
/// Searches recurse once for each item, and decision diagrams once for each component.
const STACK_BYTES: usize = 64 << 20;

/// The idle pools, and the process that their threads live in.
static IDLE: Mutex<(u32, Vec<ThreadPool>)> = Mutex::new((0, Vec::new()));

fn idle(_gil: Python<'_>) -> MutexGuard<'static, (u32, Vec<ThreadPool>)> {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    if idle.0 != std::process::id() {
        // These threads were not copied by `fork`, and dropping a pool would signal them.
        std::mem::forget(std::mem::replace(&mut *idle, (std::process::id(), Vec::new())));
    }
    idle
}

pub fn borrow(py: Python<'_>, threads: usize) -> PyResult<ThreadPool> {
    let pools = &mut idle(py).1;
    match pools.iter().position(|pool| pool.current_num_threads() == threads) {
        Some(position) => Ok(pools.remove(position)),
        None => {
            ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().map_err(
                |error| PyRuntimeError::new_err(format!("cannot start {threads} threads: {error}")),
            )
        }
    }
}

pub fn give_back(py: Python<'_>, pool: ThreadPool) {
    let pools = &mut idle(py).1;
    if pools.len() == MOST_IDLE {
        pools.remove(0);
    }
    pools.push(pool);
}
