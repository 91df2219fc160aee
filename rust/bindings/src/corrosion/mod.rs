//! Corroding walls, their fit, and the value of surveys on them.

mod fit;
mod surveys;
mod wall;

pub use fit::{CorrosionHistory, ReadingTests, WallSpreads};
pub use surveys::{ComponentLife, ComponentWorth, SurveyFound, Surveys};
pub use wall::Wall;
