//! The ways in which a computation ends without its result.

/// Why a computation ended early.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input has no answer. The text names the argument and the remedy.
    #[error("{0}")]
    Input(String),
    /// No set is worth as much as a search's target.
    #[error(
        "target: {target} is out of reach, as {} is worth more than {most}; lower the target",
        if *.is_ceiling { "no information" } else { "no set found within the limits" }
    )]
    OutOfReach {
        target: f64,
        most: f64,
        /// `most` bounds every set. Otherwise it is the value of the best set found.
        is_ceiling: bool,
    },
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
