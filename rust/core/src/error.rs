//! The ways in which a computation ends without its result.

/// Why a computation ended early.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input has no answer. The text names the argument and the remedy.
    #[error("{0}")]
    Input(String),
    /// The job is past a stated size limit.
    #[error("{0}")]
    Limit(String),
    /// The caller cancelled the job.
    #[error("interrupted")]
    Interrupted,
    /// The time limit passed. A search catches this and returns its best so far.
    #[error("the time limit passed")]
    OutOfTime,
}

pub type Result<T> = std::result::Result<T, Error>;
